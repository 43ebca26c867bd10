// What the AWS variables and files come to. Nothing here sends a request.
#include <fstream>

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

std::string Joined(const S3Keys& keys) {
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
