#include "server/store/s3/s3_storage.h"

#include <map>
#include <pugixml.hpp>
#include <sstream>

#include "absl/strings/strip.h"
#include "engine/runtime/status.h"
#include "server/store/s3/client.h"

namespace texsynth::server {
namespace {

// Sends a request whose answer is an XML document with this root.
absl::StatusOr<pugi::xml_node> Ask(S3Client& client, const S3Request& request, const char* root,
                                   pugi::xml_document& document) {
  TEXSYNTH_ASSIGN_OR_RETURN(const CurlReply reply, client.Send(request));
  if (document.load_buffer(reply.body.data(), reply.body.size()) && document.child(root)) {
    return document.child(root);
  }
  return absl::UnavailableError(absl::StrCat("S3's answer is no ", root));
}

absl::Status SendDelete(S3Client& client, S3Request request) {
  request.method = "DELETE";
  const absl::Status status = client.Send(request).status();
  return absl::IsNotFound(status) ? absl::OkStatus() : status;
}

absl::Status AbortUpload(S3Client& client, const std::string& id, const std::string& upload) {
  return SendDelete(client, {.name = id, .query = {{"uploadId", upload}}});
}

class S3Writer final : public Storage::Writer {
 public:
  S3Writer(S3Client& client, std::string id) : client_(client), id_(std::move(id)) {}

  ~S3Writer() override {
    if (!upload_.empty()) AbortUpload(client_, id_, upload_).IgnoreError();
  }

  absl::Status Write(const SharedBytes& bytes, bool last) override {
    const absl::Status status = Send(*bytes, last);
    // The upload has been aborted, or a repeated request has found it complete.
    return absl::IsNotFound(status) ? FileLostError() : status;
  }

  int64_t buffered_bytes() const override { return std::ssize(pending_); }

 private:
  absl::Status Send(absl::string_view bytes, bool last) {
    while (pending_.size() + bytes.size() > kS3PartBytes) {
      const absl::string_view head = bytes.substr(0, kS3PartBytes - pending_.size());
      bytes.remove_prefix(head.size());
      TEXSYNTH_RETURN_IF_ERROR(SendPart(AfterPending(head)));
      pending_.clear();
    }
    if (!last) {
      pending_.reserve(kS3PartBytes);
      pending_.append(bytes.data(), bytes.size());
      return absl::OkStatus();
    }
    if (upload_.empty()) {
      return client_.Send({.method = "PUT", .name = id_, .body = AfterPending(bytes)}).status();
    }
    TEXSYNTH_RETURN_IF_ERROR(SendPart(AfterPending(bytes)));
    return Complete();
  }

  // Copies only if it must.
  absl::string_view AfterPending(absl::string_view bytes) {
    if (pending_.empty()) return bytes;
    return pending_.append(bytes.data(), bytes.size());
  }

  absl::Status SendPart(absl::string_view bytes) {
    if (upload_.empty()) {
      pugi::xml_document document;
      TEXSYNTH_ASSIGN_OR_RETURN(
          const pugi::xml_node result,
          Ask(client_, {.method = "POST", .name = id_, .query = {{"uploads", ""}}},
              "InitiateMultipartUploadResult", document));
      upload_ = result.child_value("UploadId");
    }
    TEXSYNTH_ASSIGN_OR_RETURN(
        const CurlReply reply,
        client_.Send(
            {.method = "PUT",
             .name = id_,
             .query = {{"partNumber", absl::StrCat(etags_.size() + 1)}, {"uploadId", upload_}},
             .body = bytes}));
    etags_.push_back(reply.etag);
    return absl::OkStatus();
  }

  absl::Status Complete() {
    pugi::xml_document document;
    pugi::xml_node parts = document.append_child("CompleteMultipartUpload");
    for (size_t i = 0; i < etags_.size(); ++i) {
      pugi::xml_node part = parts.append_child("Part");
      part.append_child("PartNumber").text() = i + 1;
      part.append_child("ETag").text() = etags_[i].c_str();
    }
    std::ostringstream text;
    document.save(text, "", pugi::format_raw);
    const std::string body = text.str();
    TEXSYNTH_RETURN_IF_ERROR(
        Ask(client_,
            {.method = "POST", .name = id_, .query = {{"uploadId", upload_}}, .body = body},
            "CompleteMultipartUploadResult", document)
            .status());
    upload_.clear();
    return absl::OkStatus();
  }

  S3Client& client_;
  const std::string id_;
  // Of the upload in parts that is under way, if any.
  std::string upload_;
  std::vector<std::string> etags_;
  std::string pending_;
};

// The names in one of S3's two listings.
struct Listing {
  std::map<std::string, std::string> query;
  const char* root;
  const char* entry;
  // The parameters that ask for the next page, and the elements that give their values.
  std::map<std::string, const char*> markers;
};

class S3Storage final : public Storage {
 public:
  S3Storage(S3Address address, std::shared_ptr<S3Credentials> credentials, std::stop_token stop)
      : client_(std::move(address), std::move(credentials), std::move(stop)) {}

  std::unique_ptr<Writer> Create(const std::string& id) override {
    return std::make_unique<S3Writer>(client_, id);
  }

  absl::Status Read(const std::string& id, int64_t offset, std::span<char> bytes) override {
    TEXSYNTH_ASSIGN_OR_RETURN(
        const CurlReply reply,
        client_.Send({.name = id, .offset = offset, .length = std::ssize(bytes)}));
    if (reply.body.size() < bytes.size()) return FileTooShortError();
    if (reply.body.size() > bytes.size()) return absl::UnavailableError("S3 ignored a range");
    reply.body.copy(bytes.data(), bytes.size());
    return absl::OkStatus();
  }

  absl::Status Delete(const std::string& id) override { return SendDelete(client_, {.name = id}); }

  absl::Status Sweep(FindOrphans find_orphans) override {
    const Listing objects = {{{"list-type", "2"}},
                             "ListBucketResult",
                             "Contents",
                             {{"continuation-token", "NextContinuationToken"}}};
    TEXSYNTH_RETURN_IF_ERROR(ForEachPage(
        objects, [&](const Page& page) { return DeleteOrphans(page.ids, find_orphans); }));

    const Listing uploads = {
        {{"uploads", ""}},
        "ListMultipartUploadsResult",
        "Upload",
        {{"key-marker", "NextKeyMarker"}, {"upload-id-marker", "NextUploadIdMarker"}}};
    return ForEachPage(uploads, [&](const Page& page) {
      TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<std::string> orphans, find_orphans(page.ids));
      for (const std::string& id : orphans) {
        for (const std::string& upload : page.uploads.at(id)) {
          TEXSYNTH_RETURN_IF_ERROR(AbortUpload(client_, id, upload));
        }
      }
      return absl::OkStatus();
    });
  }

 private:
  struct Page {
    std::vector<std::string> ids;
    // By file, in a listing of uploads.
    std::map<std::string, std::vector<std::string>> uploads;
  };

  absl::Status ForEachPage(const Listing& listing,
                           absl::FunctionRef<absl::Status(const Page&)> visit) {
    S3Request request = {.query = listing.query};
    request.query["prefix"] = client_.prefix();
    while (true) {
      pugi::xml_document document;
      TEXSYNTH_ASSIGN_OR_RETURN(const pugi::xml_node result,
                                Ask(client_, request, listing.root, document));
      Page page;
      for (const pugi::xml_node entry : result.children(listing.entry)) {
        absl::string_view name = entry.child_value("Key");
        if (!absl::ConsumePrefix(&name, client_.prefix()) || !IsFileId(name)) continue;
        page.uploads[page.ids.emplace_back(name)].emplace_back(entry.child_value("UploadId"));
      }
      if (!page.ids.empty()) TEXSYNTH_RETURN_IF_ERROR(visit(page));
      if (!result.child("IsTruncated").text().as_bool()) return absl::OkStatus();
      const auto asked = request.query;
      for (const auto& [name, element] : listing.markers) {
        request.query[name] = result.child_value(element);
      }
      if (request.query == asked) return absl::UnavailableError("S3's listing does not advance");
    }
  }

  S3Client client_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Storage>> OpenS3Storage(absl::string_view location,
                                                       const S3Options& options) {
  TEXSYNTH_ASSIGN_OR_RETURN(S3Address address, ReadS3Address(location, options.environment));
  S3Options::LazyCredentials& credentials = *options.credentials;
  const MutexLock lock(credentials.mutex);
  if (!credentials.value) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        credentials.value,
        S3Credentials::Create(options.environment, options.on_faulty_credentials));
  }
  return std::make_unique<S3Storage>(std::move(address), credentials.value, options.stop);
}

}  // namespace texsynth::server
