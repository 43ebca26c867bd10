// Where the bytes of files are kept. Which files there are, and whose, only the database knows.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace texsynth::server {

using SharedBytes = std::shared_ptr<const std::string>;

// Gives back a large spare capacity, which would stay in use for as long as the bytes do.
SharedBytes Share(std::string bytes);

// Files by id. A file is written once, and an id is never used again. Thread-safe.
//
// UNAVAILABLE is a failure that may pass or that the operator can mend, and RESOURCE_EXHAUSTED a
// lack of room. Errors reach tenants, so they name no path and no secret.
class Storage {
 public:
  // For one thread at a time. What it leaves if it fails or is destroyed early goes with Delete or,
  // at the latest, with Sweep.
  class Writer {
   public:
    virtual ~Writer() = default;

    // Once the write that is `last` has succeeded, the whole file can be read and is durable.
    virtual absl::Status Write(const SharedBytes& bytes, bool last) = 0;

    // How much of what it was given it has yet to send on.
    virtual int64_t buffered_bytes() const { return 0; }
  };

  // Returns those of `ids` that are orphans.
  using FindOrphans = absl::FunctionRef<absl::StatusOr<std::vector<std::string>>(
      const std::vector<std::string>& ids)>;

  virtual ~Storage() = default;

  // The storage must outlive the writer.
  virtual std::unique_ptr<Writer> Create(const std::string& id) = 0;

  // Fills `bytes`, which is not empty and ends within the file. NOT_FOUND if there is no file.
  virtual absl::Status Read(const std::string& id, int64_t offset, std::span<char> bytes) = 0;

  // The whole file with no copy, if this storage holds it in memory. Otherwise null.
  virtual SharedBytes InMemory(const std::string& /*id*/) { return nullptr; }

  // OK if there is no such file.
  virtual absl::Status Delete(const std::string& id) = 0;

  // Goes through all files, finished or not, a page at a time, and deletes the orphans.
  virtual absl::Status Sweep(FindOrphans find_orphans) = 0;

 protected:
  // The most ids in a page of Sweep.
  static constexpr size_t kSweepPage = 1000;

  // One page of Sweep.
  absl::Status DeleteOrphans(const std::vector<std::string>& ids, FindOrphans find_orphans);
};

std::string NewFileId();

// The id of an output ends in a mark that tells its job from nearly all others.
std::string NewOutputId(absl::string_view job_id);
std::string MarkOfJob(absl::string_view job_id);
std::string MarkIn(absl::string_view file_id);

// Whether `name` has the form of a file's id. Sweep leaves everything else alone.
bool IsFileId(absl::string_view name);

absl::Status FileNotFoundError();
absl::Status FileTooShortError();
absl::Status FileChangedError();
// For a file that is being written.
absl::Status FileLostError();

}  // namespace texsynth::server
