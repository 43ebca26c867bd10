// Files, in each kind of storage.
#include <numeric>
#include <thread>

#include "engine/runtime/random.h"
#include "server/store/file_reader.h"
#include "server/store/roster.h"
#include "server/store/usage.h"
#include "tests/server/store/each_store.h"

namespace texsynth::server {
namespace {

using testing::HasSubstr;

// No stretch of it repeats nearby, so a read from a wrong offset shows.
std::string Noise(size_t size) {
  std::string bytes(size, '\0');
  Random random(size);
  for (size_t i = 0; i < size; i += 61) bytes[i] = static_cast<char>(random.Next());
  return bytes;
}

absl::StatusOr<std::string> Piece(FileStore& files, const StoredFile& file, int64_t offset) {
  FileReader reader(files, file);
  reader.Seek(offset);
  return reader.Next();
}

class Files : public MigratedStore {
 protected:
  int64_t StoredBytes(const Tenant& tenant) {
    return UsageOf(*database_, tenant).value().stored_bytes;
  }
  int64_t Sweep() { return SweepOrphans(*database_, files_.locations()).value(); }

  // Like `files_`, but its images and drafts are past their time at once.
  FileStore fleeting_{*database_, kOver, {file_options_.location, file_options_.open, kOver}};
};
TEXSYNTH_ON_STORES(Files, "memory", "sqlite", "postgresql", "sqlite_folder", "postgresql_s3");

TEST_P(Files, ComeBackWholeAndFromAnyOffset) {
  const std::string bytes = Noise(kS3PartBytes + 17);
  ASSERT_OK_AND_ASSIGN(const StoredFile file, files_.Put(me_, "aa", bytes));
  EXPECT_TRUE(*files_.Read(file).value() == bytes);
  EXPECT_TRUE(*Elsewhere().Read(file).value() == bytes);
  for (const size_t offset : std::vector<size_t>{0, 7999, 8000, 8001, bytes.size() - 18,
                                                 bytes.size() - 1, bytes.size()}) {
    const std::string piece = bytes.substr(offset, kPieceBytes);
    EXPECT_TRUE(Piece(files_, file, offset).value() == piece) << offset;
    EXPECT_TRUE(Piece(Elsewhere(), file, offset).value() == piece) << offset;
  }
  EXPECT_EQ(*Elsewhere().Read(files_.Put(me_, "bb", "").value()).value(), "");
  EXPECT_EQ(Rows("chunks") > 0, GetParam() == "sqlite" || GetParam() == "postgresql");
}

TEST_P(Files, MayBeWrittenInPiecesOfAnyLength) {
  for (const std::vector<size_t>& lengths :
       {std::vector<size_t>{1, 8000, 3, 0, 16'001, 5}, {kS3PartBytes - 1, 1, kS3PartBytes, 0}}) {
    const std::string whole = Noise(std::reduce(lengths.begin(), lengths.end()));
    Draft draft;
    for (const size_t& length : lengths) {
      ASSERT_OK(files_.Write(me_, draft, Share(whole.substr(draft.file.size, length)),
                             /*last=*/&length == &lengths.back()));
    }
    for (const size_t offset : {1, 8002, 8004, 24'005}) {
      EXPECT_TRUE(Piece(files_, draft.file, offset).value() == whole.substr(offset, kPieceBytes));
    }
    EXPECT_TRUE(*files_.Read(draft.file).value() == whole);
    files_.Discard(draft);
    EXPECT_EQ(StoredFiles(), 0);
    EXPECT_TRUE(absl::IsNotFound(files_.Read(draft.file).status()));
  }
}

TEST_P(Files, ThatHaveBeenCutShortAreAnErrorAndNeverPadded) {
  StoredFile file = files_.Put(me_, "aa", "12345").value();
  ASSERT_EQ(Piece(files_, file, 0).value(), "12345");  // Which takes it out of the cache.
  file.size += 3;
  EXPECT_TRUE(absl::IsDataLoss(files_.Read(file).status()));
  EXPECT_EQ(files_.failures(), 1);
}

TEST_P(Files, LeaveMemoryAndStorageWhenTheyAreDeleted) {
  const std::string id = Submit();
  ASSERT_TRUE(Succeed(Next(), "texture"));
  const StoredFile file = OutputFileOf(id);
  const std::weak_ptr<const std::string> bytes = files_.Read(file).value();
  EXPECT_FALSE(bytes.expired());
  ASSERT_OK(jobs_.Delete(me_, id));
  EXPECT_EQ(StoredBytes(me_), 0);
  EXPECT_EQ(StoredFiles() + Rows("trash"), 0);
  EXPECT_TRUE(bytes.expired());
  EXPECT_TRUE(absl::IsNotFound(Piece(files_, file, 0).status()));
  EXPECT_OK(Home().Delete(file.id));
}

TEST_P(Files, OutlastTheCache) {
  std::vector<StoredFile> files;
  for (size_t i = 0; i < FileCache::kMaxFiles + 2; ++i) {
    files.push_back(files_.Put(me_, std::to_string(i), std::to_string(i)).value());
  }
  for (const StoredFile& file : files) EXPECT_EQ(Piece(files_, file, 0).value(), file.digest);
}

TEST_P(Files, AreStoredOncePerTenantAndHiddenFromOthers) {
  ASSERT_OK_AND_ASSIGN(const StoredFile first, files_.Put(me_, "aa", "bytes"));
  EXPECT_EQ(files_.Put(me_, "aa", "bytes").value().id, first.id);
  EXPECT_EQ(Rows("files"), 1);
  EXPECT_EQ(StoredFiles(), 1);
  EXPECT_EQ(files_.Hold(me_, {"bb", "aa"}).value().size(), 1);
  EXPECT_TRUE(files_.Hold(other_, {"aa"}).value().empty());
  EXPECT_TRUE(ListImages(*database_, other_, "", 9).value().empty());
  EXPECT_TRUE(absl::IsNotFound(DeleteImage(*database_, other_, "aa")));
}

TEST_P(Files, ADraftThatLostAWriteIsNeverCompleted) {
  Draft draft = {.file = {.digest = "aa"}};
  ASSERT_OK(files_.Write(me_, draft, Share("first"), /*last=*/false));
  EXPECT_TRUE(files_.Hold(me_, {"aa"}).value().empty());
  draft.file.size += 6;  // As if a crash of the database had undone a second write.
  EXPECT_TRUE(absl::IsUnavailable(files_.Write(me_, draft, Share("third"), /*last=*/true)));
  EXPECT_TRUE(absl::IsUnavailable(files_.Publish(me_, draft).status()));
  files_.Discard(draft);
  EXPECT_EQ(StoredFiles(), 0);
}

TEST_P(Files, DiscardingSparesFilesWhoseCommitWasNotHeardOf) {
  const std::string id = Submit();
  const Claim claim = Next();
  const StoredFile of_an_earlier_try = WriteOutput(claim, "texture");
  ASSERT_TRUE(Succeed(claim, "texture"));
  files_.DiscardOutputs(id, {of_an_earlier_try});
  files_.DiscardOutputs(id, {OutputFileOf(id)});
  Draft image = {files_.Put(me_, "aa", "sample").value()};
  files_.Discard(image);
  EXPECT_EQ(StoredFiles(), 2);
  EXPECT_EQ(OutputOf(id), "texture");
}

TEST_P(Files, AWriterThatOutlivesItsDraftPublishesNothing) {
  Draft draft = {.file = {.digest = "0d"}};
  ASSERT_OK(fleeting_.Write(me_, draft, Share("late"), /*last=*/true));
  EXPECT_EQ(ExpireFiles(*database_).value(), 1);
  EXPECT_TRUE(absl::IsUnavailable(files_.Publish(me_, draft).status()));
  EXPECT_EQ(StoredFiles() + StoredBytes(me_), 0);
}

TEST_P(Files, TheSweepSparesOutputsForAsLongAsTheirJobCanGetThem) {
  const std::string id = Submit();
  const Claim lost = Next(kOver);
  const StoredFile swept = WriteOutput(lost, "first");
  EXPECT_EQ(Sweep(), 0);
  ASSERT_EQ(queue_.Reap(4).value().size(), 1);
  EXPECT_EQ(Sweep(), 1);
  // As if a crash of the database had undone the claim, so that the next gets the same number.
  ASSERT_OK(Execute(*database_, "UPDATE jobs SET attempt = 0"));
  const Claim claim = Next();
  ASSERT_EQ(claim.attempt, lost.attempt);
  EXPECT_FALSE(queue_.Succeed(lost, {.outputs = {swept}}).value());

  const StoredFile output = WriteOutput(claim, "second");
  EXPECT_EQ(Sweep(), 0);
  ASSERT_TRUE(queue_.Succeed(claim, {.outputs = {output}}).value());
  EXPECT_EQ(Sweep(), 0);
  EXPECT_EQ(OutputOf(id), "second");
}

TEST_P(Files, OutputsThatTogetherPassTheQuotaAreRefusedAndLeaveNothing) {
  const Tenant small = {.name = "small", .max_stored_bytes = 10};
  const std::string id = Submit({}, small);
  const Claim claim = Next();
  const std::vector outputs = {WriteOutput(claim, "123456"), WriteOutput(claim, "12345")};
  EXPECT_TRUE(absl::IsResourceExhausted(queue_.Succeed(claim, {.outputs = outputs}).status()));
  files_.DiscardOutputs(id, outputs);
  EXPECT_EQ(StoredFiles() + StoredBytes(small), 0);
  EXPECT_TRUE(Succeed(claim, "1234567890"));
  EXPECT_EQ(StoredBytes(small), 10);
}

TEST_P(Files, TheSweepTakesOrphansAndNothingElse) {
  // More than a page of the S3 server's listing.
  for (int i = 0; i < 7; ++i) {
    ASSERT_OK(files_.Put(me_, std::to_string(i), "kept"));
    ASSERT_OK(Home().Create(NewFileId())->Write(Share("orphan"), /*last=*/true));
  }
  const SharedBytes part = Share(Noise(kS3PartBytes + 1));
  const std::unique_ptr<Storage::Writer> crashed = Home().Create(NewFileId());
  ASSERT_OK(crashed->Write(part, /*last=*/false));
  Draft under_way = {.file = {.digest = "aa"}};
  ASSERT_OK(files_.Write(me_, under_way, part, /*last=*/false));

  // Memory shows a file only once it is whole.
  EXPECT_EQ(Sweep(), GetParam() == "memory" ? 7 : 8);
  EXPECT_EQ(Sweep(), 0);
  ASSERT_OK(files_.Write(me_, under_way, Share("end"), /*last=*/true));
  EXPECT_TRUE(*files_.Read(files_.Publish(me_, under_way).value()).value() == *part + "end");
  EXPECT_EQ(StoredFiles(), 8);
}

TEST_P(Files, CountAgainstTheirOwnTenantsQuota) {
  const Tenant small = {.name = "small", .max_stored_bytes = 10};
  ASSERT_OK(files_.Put(me_, "aa", std::string(100, 'x')));
  ASSERT_OK(files_.Put(small, "aa", "123456"));
  EXPECT_TRUE(absl::IsResourceExhausted(files_.Put(small, "bb", "12345").status()));
  ASSERT_OK(files_.Put(small, "bb", "1234"));
  const absl::Status refusal = jobs_.Submit(small, {}).status();
  EXPECT_THAT(std::string(refusal.message()), HasSubstr("storage quota"));
  EXPECT_FALSE(RetryDelay(refusal));
  ASSERT_OK(DeleteImage(*database_, small, "bb"));
  EXPECT_OK(jobs_.Submit(small, {}));
}

TEST_P(Files, LargeWritesAtOneMomentDoNotOvershootTheQuota) {
  const Tenant tenant = {.name = "small", .max_stored_bytes = 9'000'000};
  const SharedBytes bytes = Share(std::string(5'000'000, 'x'));
  std::vector<Draft> drafts(6);
  {
    std::vector<std::jthread> writers;
    writers.reserve(drafts.size());
    for (Draft& draft : drafts) {
      writers.emplace_back([&] { files_.Write(tenant, draft, bytes, false).IgnoreError(); });
    }
  }
  EXPECT_EQ(StoredBytes(tenant), 5'000'000);
}

TEST_P(Files, ExpireOnlyOnceUnusedAndPastTheirRetention) {
  ASSERT_OK(files_.Put(me_, "aa", "retained"));
  ASSERT_OK(fleeting_.Put(me_, "bb", "asked for again"));
  ASSERT_OK(files_.Hold(me_, {"bb"}));
  ASSERT_OK_AND_ASSIGN(const StoredFile unused, fleeting_.Put(me_, "cc", "unused"));
  const std::string id = Submit({.inputs = {fleeting_.Put(me_, "dd", "used").value()}});
  EXPECT_EQ(ExpireFiles(*database_).value(), 1);
  EXPECT_TRUE(absl::IsFailedPrecondition(jobs_.Submit(me_, {.inputs = {unused}}).status()));

  EXPECT_EQ(jobs_.Expire(kOver).value(), 0);
  ASSERT_TRUE(Succeed(Next(), "output"));
  EXPECT_EQ(jobs_.Expire(kLong).value() + ExpireFiles(*database_).value(), 0);
  EXPECT_EQ(jobs_.Expire(kOver).value(), 1);
  EXPECT_TRUE(absl::IsNotFound(jobs_.Get(me_, id).status()));
  EXPECT_EQ(Rows("files"), 2);
  EXPECT_EQ(StoredFiles(), GetParam() == "memory" ? 1 : 2);  // `fleeting_` has a memory of its own.
}

using Images = MigratedStore;
TEXSYNTH_ON_STORES(Images, "sqlite", "postgresql");

TEST_P(Images, AreListedAndCountedApartFromOutputsAndDrafts) {
  ASSERT_OK(files_.Put(me_, "cc", "1"));
  Submit();
  ASSERT_TRUE(Succeed(Next(), "an output"));
  Submit({.inputs = {files_.Put(me_, "aa", "123").value()}});
  Next();
  for (int i = 0; i < 2; ++i) Submit();
  Draft draft;
  ASSERT_OK(files_.Write(me_, draft, Share("draft"), /*last=*/false));
  ASSERT_OK(files_.Put(other_, "bb", "of another"));

  const TenantUsage usage = UsageOf(*database_, me_).value();
  EXPECT_EQ(std::tie(usage.stored_bytes, usage.images, usage.image_bytes, usage.queued_jobs,
                     usage.running_jobs),
            std::make_tuple(18, 2, 4, 2, 1));
  const std::map<std::string, Usage> all = UsageOfAll(*database_).value();
  EXPECT_EQ(all.size(), 2);
  EXPECT_EQ(all.at("default").queued_jobs, 2);
  EXPECT_EQ(all.at("other").stored_bytes, 10);

  const auto only = [&](const std::string& after, int64_t count) {
    const std::vector<StoredImage> images = ListImages(*database_, me_, after, count).value();
    EXPECT_EQ(images.size(), 1);
    return std::make_tuple(images.at(0).digest, images.at(0).size, images.at(0).in_use);
  };
  EXPECT_EQ(only("", 1), std::make_tuple("aa", 3, true));
  EXPECT_EQ(only("aa", 9), std::make_tuple("cc", 1, false));
}

TEST_P(Images, AreRecalledOnlyAsHoldLastFoundThem) {
  const StoredFile file = files_.Put(me_, "aa", "sample").value();
  ASSERT_OK(files_.Hold(me_, {"aa", "bb"}));
  EXPECT_EQ(files_.Recall(me_, {"aa"}).value().at("aa").id, file.id);
  EXPECT_FALSE(files_.Recall(me_, {"aa", "bb"}));
  EXPECT_FALSE(files_.Recall(other_, {"aa"}));
  FileStore fleeting(*database_, kOver);
  ASSERT_OK(fleeting.Hold(me_, {"aa"}));
  EXPECT_FALSE(fleeting.Recall(me_, {"aa"})) << "its retention would not be restarted";
  ASSERT_OK(DeleteImage(*database_, me_, "aa"));
  ASSERT_OK(files_.Hold(me_, {"aa"}));
  EXPECT_FALSE(files_.Recall(me_, {"aa"}));
}

TEST_P(Images, CanBeDeletedOnceTheirJobsHaveEnded) {
  const std::string id = Submit({.inputs = {files_.Put(me_, "aa", "sample").value()}});
  EXPECT_THAT(std::string(DeleteImage(*database_, me_, "aa").message()), HasSubstr(id));
  const Claim claim = Next();
  EXPECT_TRUE(absl::IsFailedPrecondition(DeleteImage(*database_, me_, "aa")));
  ASSERT_TRUE(Succeed(claim, "texture"));
  ASSERT_OK(DeleteImage(*database_, me_, "aa"));
  EXPECT_TRUE(absl::IsNotFound(DeleteImage(*database_, me_, "aa")));
  EXPECT_TRUE(files_.Hold(me_, {"aa"}).value().empty());
  EXPECT_EQ(StoredFiles(), 1);
  EXPECT_EQ(OutputOf(id), "texture");
}

TEST_P(Images, ThatAreAlsoOutputsStayAsThose) {
  const std::string id = Submit();
  ASSERT_TRUE(Succeed(Next(), "texture"));
  EXPECT_TRUE(absl::IsNotFound(DeleteImage(*database_, me_, "0d")));
  ASSERT_OK(files_.Put(me_, "0d", "texture"));
  ASSERT_OK(DeleteImage(*database_, me_, "0d"));
  EXPECT_EQ(StoredFiles(), 1);
  EXPECT_EQ(OutputOf(id), "texture");
  ASSERT_OK(jobs_.Delete(me_, id));
  EXPECT_EQ(StoredFiles(), 0);
}

using Chunks = MigratedStore;
TEXSYNTH_ON_STORES(Chunks, "sqlite", "postgresql");

TEST_P(Chunks, ThatACrashUndidFailTheirFile) {
  for (const char* end : {"", "third"}) {
    const std::unique_ptr<Storage::Writer> writer = Home().Create(NewFileId());
    ASSERT_OK(writer->Write(Share("first"), /*last=*/false));
    ASSERT_OK(writer->Write(Share("second"), /*last=*/false));
    ASSERT_OK(Execute(*database_, "DELETE FROM chunks WHERE start = 5"));
    EXPECT_TRUE(absl::IsUnavailable(writer->Write(Share(end), /*last=*/true)));
  }
}

TEST_P(Chunks, ThatAFailoverLostGiveNoJobAFile) {
  Submit();
  const Claim claim = Next();
  const StoredFile file = WriteOutput(claim, std::string(20'000, 'x'));
  ASSERT_OK(Execute(*database_, "DELETE FROM chunks WHERE start = 16000"));
  EXPECT_EQ(queue_.Succeed(claim, {.outputs = {file}}).status(), FileLostError());
  EXPECT_TRUE(Succeed(claim, ""));
}

TEST_P(Chunks, StayInOneRowOfPostgreSql) {
  ASSERT_OK(files_.Put(me_, "aa", std::string(100'000, 'x')));
  EXPECT_EQ(Rows("chunks"), 13);
  if (GetParam() != "postgresql") return;
  EXPECT_EQ(Integer(*database_, R"(SELECT coalesce(pg_relation_size(reltoastrelid), 0)
                                   FROM pg_class WHERE oid = 'chunks'::regclass)"),
            0);
}

using Folders = MigratedStore;
TEXSYNTH_ON_STORES(Folders, "sqlite_folder");

TEST_P(Folders, FilesStayReadableWhereverNewOnesGo) {
  std::vector<StoredFile> files;
  for (const char* location : {"", "files", "newer", ""}) {
    FileStore store(*database_, kLong, {location, file_options_.open});
    const std::string name = std::to_string(files.size());
    files.push_back(store.Put(me_, name, name).value());
    for (const StoredFile& file : files) EXPECT_EQ(*store.Read(file).value(), file.digest);
  }
  for (const StoredFile& file : files) ASSERT_OK(DeleteImage(*database_, me_, file.digest));
  EXPECT_EQ(StoredFiles(), 0);
  for (const StoredFile& file : files) EXPECT_TRUE(absl::IsNotFound(files_.Read(file).status()));
}

TEST_P(Folders, MayMoveAndAreUnavailableMeanwhile) {
  Draft draft;
  for (const bool last : {false, true}) ASSERT_OK(files_.Write(me_, draft, Share("ab"), last));
  std::filesystem::rename(folder_ / "files", folder_ / "moved");
  EXPECT_TRUE(absl::IsUnavailable(files_.Read(draft.file).status()));
  EXPECT_TRUE(absl::IsUnavailable(files_.Put(me_, "aa", "x").status()));
  FileStore moved(*database_, kLong, {"moved", file_options_.open});
  EXPECT_EQ(*moved.Read(draft.file).value(), "abab");
}

TEST_P(Folders, ADeletionThatFailsIsTriedAgain) {
  ASSERT_OK(files_.Put(me_, "aa", "sample"));
  ASSERT_OK(DeleteImage(*database_, me_, "aa"));
  Locations cut_off(*database_, "", [](const std::string&) { return Invalid("no credentials"); });
  EXPECT_TRUE(absl::IsUnavailable(EmptyTrash(*database_, cut_off, kOver)));
  EXPECT_EQ(Rows("trash"), 1);
  EXPECT_EQ(StoredFiles(), 0);
}

using SchemaOne = EmptyStore;
TEXSYNTH_ON_STORES(SchemaOne, "sqlite", "postgresql");

TEST_P(SchemaOne, KeepsItsUsageAndBudgetAndLosesItsUnusedOutputs) {
  ASSERT_OK(Migrate(*database_, {Migrations(database_->dialect()).at(0)}));
  ASSERT_OK(Execute(*database_, R"(INSERT INTO files VALUES ('01', 'default', 'aa', 5, 0),
                                   ('02', 'default', 'bb', 70, 9000000000000000000))"));
  ASSERT_OK(Execute(*database_, "INSERT INTO settings VALUES ('worker_budget', 400)"));
  ASSERT_OK(Migrate(*database_));
  EXPECT_EQ(UsageOf(*database_, {}).value().stored_bytes, 75);
  EXPECT_EQ(ExpireFiles(*database_).value(), 1);
  EXPECT_EQ(UsageOf(*database_, {}).value().stored_bytes, 70);
  EXPECT_EQ(WorkerBudget(*database_).value(), 400);
  ASSERT_OK(ReportWorker(*database_, "new", 100, kLong));
  EXPECT_EQ(WorkerBudget(*database_).value(), 100);
}

}  // namespace
}  // namespace texsynth::server
