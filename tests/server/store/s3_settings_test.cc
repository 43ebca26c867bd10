// What the AWS variables and files come to. Nothing here sends a request.
#include <fstream>

#include "server/store/s3/credentials.h"
#include "tests/server/store/each_store.h"

namespace texsynth::server {
namespace {

using Variables = std::map<std::string, std::string>;

class S3Settings : public testing::Test {
 protected:
  S3Settings() { std::filesystem::create_directories(home_ / ".aws"); }
  ~S3Settings() override { std::filesystem::remove_all(home_); }

  void Write(const char* name, const std::string& text) {
    std::ofstream(home_ / ".aws" / name) << text;
  }

  Environment With(Variables variables) {
    variables["HOME"] = home_;
    return MadeUpEnvironment(variables);
  }

  std::string Url(const char* location, const Variables& variables = {}) {
    const S3Address address = ReadS3Address(location, With(variables)).value();
    return address.url + "/" + address.prefix;
  }

  absl::StatusOr<std::unique_ptr<S3Credentials>> Credentials(const Variables& variables = {}) {
    return S3Credentials::Create(With(variables), [this](const absl::Status&) { ++faults_; });
  }

  const std::filesystem::path home_ = testing::TempDir() + "texsynth_" + RandomHex(16);
  int faults_ = 0;
};

std::string Joined(const absl::StatusOr<S3Keys>& current) {
  const S3Keys& keys = current.value();
  return absl::StrCat(keys.access_key, " ", keys.secret, " ", keys.session_token);
}

TEST_F(S3Settings, TheAddressFollowsTheVariablesAndThenTheProfile) {
  EXPECT_EQ(Url("s3://art"), "https://art.s3.us-east-1.amazonaws.com/");
  EXPECT_EQ(Url("s3://a.b//x//y/", {{"AWS_DEFAULT_REGION", "cn-north-1"}}),
            "https://s3.cn-north-1.amazonaws.com.cn/a.b/x/y/");
  Write("config", "[default]\nregion = eu-west-1\n[profile lab]\nendpoint_url = http://lab:9000/");
  EXPECT_EQ(Url("s3://art/x"), "https://art.s3.eu-west-1.amazonaws.com/x/");
  EXPECT_EQ(Url("s3://art", {{"AWS_REGION", "eu-north-1\n"}, {"AWS_DEFAULT_REGION", "other"}}),
            "https://art.s3.eu-north-1.amazonaws.com/");
  EXPECT_EQ(Url("s3://art", {{"AWS_PROFILE", "lab"}}), "http://lab:9000/art/");
  EXPECT_EQ(
      Url("s3://art", {{"AWS_ENDPOINT_URL", "http://a"}, {"AWS_ENDPOINT_URL_S3", "http://b"}}),
      "http://b/art/");
}

TEST_F(S3Settings, AServicesSectionGivesEachServiceItsOwnEndpoint) {
  Write("config", R"([default]
services = local  # Comes before the endpoint below.
endpoint_url = http://all
[services  local]
dynamodb =
  endpoint_url = http://other
s3 =
    endpoint_url = http://own:9000
[profile nested]
s3 =
  endpoint_url = http://nested
sts =
  endpoint_url = http://sts
region = eu-west-1
[profile ignoring]
services = local
ignore_configured_endpoint_urls = True
[profile wrong]
services = missing
)");
  EXPECT_EQ(Url("s3://art"), "http://own:9000/art/");
  EXPECT_EQ(ReadServiceSettings(With({}), "sts").value().endpoint, "http://all");
  EXPECT_EQ(Url("s3://art", {{"AWS_ENDPOINT_URL", "http://variable"}}), "http://variable/art/");
  EXPECT_EQ(Url("s3://art", {{"AWS_PROFILE", "nested"}}), "http://nested/art/");
  const ServiceSettings sts = ReadServiceSettings(With({{"AWS_PROFILE", "nested"}}), "sts").value();
  EXPECT_EQ(sts.endpoint + " " + sts.aws_host, "http://sts sts.eu-west-1.amazonaws.com");
  EXPECT_EQ(Url("s3://art", {{"AWS_PROFILE", "ignoring"}}),
            "https://art.s3.us-east-1.amazonaws.com/");
  EXPECT_TRUE(RefusedWith(ReadS3Address("s3://art", With({{"AWS_PROFILE", "wrong"}})).status(),
                          "[services missing]"));
  Write("config", "[profile default]\nendpoint_url = http://spelled-out");
  EXPECT_EQ(Url("s3://art"), "http://spelled-out/art/");
}

TEST_F(S3Settings, ASecretMayHoldAnyPunctuationAnywhere) {
  for (char c = '!'; c <= '~'; ++c) {
    if (absl::ascii_isalnum(c) || c == '"') continue;
    const std::string secret = {c, 'a', c, c, 'b', c};
    for (const char* comment : {"", " # a comment", "\t;a comment"}) {
      Write("credentials",
            absl::StrCat("[default]\naws_session_token = ; none\n",
                         "aws_access_key_id=k\naws_secret_access_key = ", secret, comment));
      EXPECT_EQ(Joined(Credentials().value()->Current()), "k " + secret + " ");
    }
  }
}

TEST_F(S3Settings, AServiceIsChosenOnlyByItsVariablesAndInTheUsualOrder) {
  // The access key that is at hand, or "service" if one would be asked.
  const auto source = [&](const Variables& variables) {
    const KeySource chosen = ChooseKeySource(With(variables)).value();
    return chosen.initial ? chosen.initial->access_key : "service";
  };
  Write("token", "5ecret");
  Variables variables = {{"AWS_CONTAINER_CREDENTIALS_FULL_URI", "http://127.0.0.1:1"},
                         {"AWS_ENDPOINT_URL", "http://127.0.0.1:1"}};
  Write("credentials", "[other]\naws_access_key_id = other");
  EXPECT_EQ(source(variables), "service");
  Write("credentials", "[default]\naws_access_key_id = file\naws_secret_access_key = s");
  EXPECT_EQ(source(variables), "file");
  variables["AWS_WEB_IDENTITY_TOKEN_FILE"] = home_ / ".aws" / "token";
  EXPECT_TRUE(RefusedWith(ChooseKeySource(With(variables)).status(), "AWS_ROLE_ARN"));
  variables["AWS_ROLE_ARN"] = "role";
  EXPECT_EQ(source(variables), "service");
  variables.insert({{"AWS_ACCESS_KEY_ID", "variable"}, {"AWS_SECRET_ACCESS_KEY", "s"}});
  EXPECT_EQ(source(variables), "variable");
}

TEST_F(S3Settings, FaultsAreNamedAndNoSecretIsQuoted) {
  const auto refused = [](const absl::Status& status, const char* text) {
    EXPECT_TRUE(RefusedWith(status, text));
    EXPECT_FALSE(absl::StrContains(status.message(), "5ecret")) << status;
  };
  for (const char* location : {"s3://", "s3:///x", "s3://key:5ecret@art/x", "s3://../x"}) {
    refused(ReadS3Address(location, With({})).status(), "a bucket's name");
  }
  refused(ReadS3Address("s3://art/../x", With({})).status(), "prefix");
  for (const char* endpoint : {"lab:9000", "ftp://lab", "http://key:5ecret@lab", "http://"}) {
    refused(ReadS3Address("s3://art", With({{"AWS_ENDPOINT_URL", endpoint}})).status(), "ENDPOINT");
  }
  refused(ReadS3Address("s3://art", With({{"AWS_REGION", "a:b"}})).status(), "AWS_REGION");
  refused(Credentials().status(), "S3 needs credentials");
  refused(Credentials({{"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "/5ecret"}}).status(),
          "FULL_URI");
  refused(Credentials({{"AWS_CONTAINER_CREDENTIALS_FULL_URI", "5ecret"}}).status(), "http://");
  refused(Credentials({{"AWS_CONTAINER_CREDENTIALS_FULL_URI", "http://127.0.0.1:1"},
                       {"AWS_CONTAINER_AUTHORIZATION_TOKEN", "5ecret\nmore"}})
              .status(),
          "one line");
  refused(Credentials({{"AWS_SECRET_ACCESS_KEY", "5ecret"}}).status(), "needs both");
  Write("credentials", "[default]\naws_access_key_id = key\naws_secret_access_key = \"5ecret\"");
  refused(Credentials().status(), "quotes");
  refused(Credentials({{"AWS_PROFILE", "lab"}}).status(), "[lab] in");
}

TEST_F(S3Settings, KeysComeFromTheVariablesOrElseFromTheFileAsItIsNow) {
  Write("credentials",
        "# Rotated nightly\r\n[other]\r\naws_access_key_id=no\r\n[ default ] ; main\r\n"
        "AWS_ACCESS_KEY_ID = one  # first\r\n  aws_secret_access_key=a/b+c=\r\n[last]\r\n"
        "aws_session_token = no");
  const Variables variables = {
      {"AWS_ACCESS_KEY_ID", "k\n"}, {"AWS_SECRET_ACCESS_KEY", "s"}, {"AWS_SESSION_TOKEN", "t"}};
  EXPECT_EQ(Joined(Credentials(variables).value()->Current()), "k s t");

  ASSERT_OK_AND_ASSIGN(const auto credentials, Credentials());
  EXPECT_EQ(Joined(credentials->Current()), "one a/b+c= ");
  Write("credentials", "[default]\naws_access_key_id = two\n");
  for (int i = 0; i < 2; ++i) EXPECT_EQ(Joined(credentials->Current()), "one a/b+c= ");
  EXPECT_EQ(faults_, 1);
  Write("credentials",
        "[default]\naws_access_key_id = two\naws_secret_access_key = s\naws_session_token = t");
  EXPECT_EQ(Joined(credentials->Current()), "two s t");
}

}  // namespace
}  // namespace texsynth::server
