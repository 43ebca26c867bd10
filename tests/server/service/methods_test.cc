#include "server/service/methods.h"

#include "engine/methods/table.h"
#include "tests/support/status.h"
#include "texsynth/v1/options.pb.h"

namespace texsynth::server {
namespace {

// Every choice, or the ends of the range.
std::vector<OptionValue> Examples(const Option& option) {
  switch (option.type) {
    case Option::Type::kBool:
      return {false, true};
    case Option::Type::kInteger:
      return {static_cast<int64_t>(option.min), static_cast<int64_t>(option.max)};
    case Option::Type::kNumber:
      return {option.min, option.max};
    case Option::Type::kChoice:
      return {option.choices.begin(), option.choices.end()};
    case Option::Type::kPosition:
      return {Position{3, 4}};
    case Option::Type::kPlacements:
      return {std::vector<Placement>{{1, 2, 0}, {-3, 4, 1}}};
  }
  return {};
}

TEST(Methods, EveryOptionOfTheEngineTravelsThroughTheApi) {
  for (const MethodInfo* info : Methods()) {
    const std::unique_ptr<Method> method = info->create();
    for (const Option& option : method->Options()) {
      SCOPED_TRACE(absl::StrCat(info->name, " ", option.name));
      for (const OptionValue& value : Examples(option)) {
        const OptionValues values = {{option.name, value}};
        v1::Method message;
        ASSERT_OK(WriteMethod(info->name, values, message));
        EXPECT_EQ(MethodName(message), info->name);
        EXPECT_TRUE(ReadOptions(message).value() == values);
      }
    }
  }
}

TEST(Methods, TheApiHasNoMethodOptionOrChoiceThatTheEngineLacks) {
  EXPECT_EQ(v1::Method::descriptor()->field_count(), std::ssize(Methods()));
  for (const MethodInfo* info : Methods()) {
    v1::Method message;
    ASSERT_OK(WriteMethod(info->name, {}, message));
    const auto& fields =
        *v1::Method::descriptor()->FindFieldByNumber(message.options_case())->message_type();
    std::map<std::string, int> in_api;
    for (int i = 0; i < fields.field_count(); ++i) {
      const auto* choices = fields.field(i)->enum_type();
      in_api[fields.field(i)->name()] = choices != nullptr ? choices->value_count() - 1 : 0;
    }
    std::map<std::string, int> in_engine;
    const std::unique_ptr<Method> method = info->create();
    for (const Option& option : method->Options()) in_engine[option.name] = option.choices.size();
    EXPECT_EQ(in_api, in_engine) << info->name;
  }
}

TEST(Methods, ChoicesGoByTheirNamesWithoutThePrefix) {
  v1::Method message;
  message.mutable_guided()->set_search(v1::GuidedOptions::SEARCH_K_COHERENCE);
  EXPECT_TRUE(ReadOptions(message).value().at("search") == OptionValue(std::string("k_coherence")));
  message.mutable_guided()->set_search(v1::GuidedOptions::SEARCH_UNSPECIFIED);
  EXPECT_TRUE(ReadOptions(message).value().empty());
  message.mutable_guided()->set_search(static_cast<v1::GuidedOptions::Search>(99));
  EXPECT_TRUE(RefusedWith(ReadOptions(message), "search is 99"));
}

}  // namespace
}  // namespace texsynth::server
