#include "engine/pipeline/mix_plan.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "engine/material/contents.h"
#include "engine/material/sample_names.h"

namespace texsynth {
namespace {

constexpr int kNoMap = ChannelSource::kNoMap;
constexpr int kAlpha = ChannelSource::kAlpha;

std::vector<MapName> NamesOf(const SampleFiles& sample) {
  std::vector<std::string> names;
  std::vector<std::optional<Role>> declared;
  for (const MapFile& map : sample.maps) {
    names.push_back(map.file.name);
    declared.push_back(map.role);
  }
  return ReadSampleNames(names, declared);
}

// As ContentsOf, but colour and normals fill three channels, and opacity in alpha goes unsaid.
std::vector<Role> ChannelRoles(const MapName& map) {
  std::vector<Role> roles;
  for (const std::optional<Role> role : ContentsOf(map)) {
    if (role && !(role == Role::kOpacity && roles.size() == kAlpha)) roles.push_back(*role);
  }
  if (roles.size() == 1 && HasThreeChannels(roles[0])) roles.resize(3, roles[0]);
  return roles;
}

bool Holds(const std::vector<MapName>& maps, Role role) {
  if (IsNormal(role)) return FindNormals(maps).has_value();
  // Opacity in alpha has no room for that of a map of its own.
  const std::optional<MapChannel> found = FindChannel(maps, role);
  return found && !(role == Role::kOpacity && found->channel == kAlpha);
}

// Adds to `common` a map for each quantity that only `sample` has.
void AddMissingMaps(const std::vector<MapName>& sample, std::vector<MapName>& common) {
  const std::vector<std::optional<int>> partners = PairMaps(common, sample);
  for (int m = 0; m < std::ssize(sample); ++m) {
    if (std::ranges::count(partners, m) > 0 && (sample.size() == 1 || !sample[m].channels[0])) {
      continue;
    }
    const std::vector<Role> roles = ChannelRoles(sample[m]);
    if (roles[0] == Role::kOther && roles[roles.size() / 2] == Role::kOther) {
      if (std::ranges::count(partners, m) > 0) continue;
      MapName added = sample[m];
      added.file = RenamedStem(added, sample, MaterialName(common)) + ".png";
      added.material_name = common[0].material_name;
      common.push_back(std::move(added));
    }
    for (const Role role : roles) {
      if (role != Role::kOther && !Holds(common, role)) common.push_back(NameForRole(role, common));
    }
  }
}

class SamplePlanner {
 public:
  SamplePlanner(const Request& request, const std::vector<MapName>& maps)
      : request_(request),
        sample_{maps, static_cast<int>(maps.size())},
        is_estimated_(!HasRelief(maps) && !request.derive.empty()) {
    const std::optional<MapChannel> other =
        FindChannel(maps, is_estimated_ ? Role::kBaseColor : Role::kHeight);
    sample_.surface = other ? other->map : FindNormals(maps).value_or(kNoMap);
  }

  MixedSample Plan(const std::vector<MapName>& common) && {
    const std::vector<std::optional<int>> partners = PairMaps(common, sample_.maps);
    for (size_t m = 0; m < common.size(); ++m) {
      sample_.sources.push_back(
          partners[m] && IsAlike(common[m], sample_.maps[*partners[m]], common.size())
              ? MixSource{*partners[m]}
              : Gather(common[m]));
    }
    for (int m = 0; m < sample_.files; ++m) {
      if (!IsUsed(m))
        Note(PrintableName(sample_.maps[m].file), " repeats another map and is left out");
    }
    return std::move(sample_);
  }

 private:
  template <typename... Pieces>
  void Note(const Pieces&... pieces) {
    std::string change = absl::StrCat(pieces...);
    if (std::ranges::count(sample_.changes, change) == 0)
      sample_.changes.push_back(std::move(change));
  }

  // Lone images mix whatever they are named, unless their greens differ.
  static bool IsAlike(const MapName& a, const MapName& b, size_t maps) {
    if (maps == 1 && !(IsNormal(a.role) && IsNormal(b.role))) return true;
    return ChannelRoles(a) == ChannelRoles(b) && a.is_gloss == b.is_gloss;
  }

  bool IsUsed(int map) const {
    return std::ranges::any_of(sample_.sources, [&](const MixSource& source) {
      return source.map == map || std::ranges::count(source.channels, map, &ChannelSource::map) > 0;
    });
  }

  MixSource Gather(const MapName& wanted) {
    MixSource source;
    const std::vector<Role> roles = ChannelRoles(wanted);
    for (int c = 0; c < std::ssize(roles); ++c) {
      ChannelSource& channel = source.channels.emplace_back(Find(roles[c], c));
      if (roles[c] == Role::kRoughness && wanted.is_gloss) channel.Invert();
      if (source.map == kNoMap) source.map = channel.map;
      if (channel.map == kNoMap && roles[c] == Role::kOther && roles.size() == 1) {
        Note("its ", wanted.suffix.empty() ? PrintableName(wanted.file) : wanted.suffix,
             " is flat");
      } else if (channel.inverted && channel.map != kNoMap) {
        Note(IsNormal(roles[c]) ? "the green of its normals is flipped"
                                : "its gloss and roughness are converted");
      }
    }
    return source;
  }

  // Where the sample has `role`, or channel `c` of it for colour and normals.
  ChannelSource Find(Role role, int c) {
    if (role == Role::kOther) return {};
    std::vector<MapName>& maps = sample_.maps;
    const bool is_derivable = IsNormal(role) || role == Role::kHeight || role == Role::kOcclusion;
    const auto constant = request_.constants.find(role);
    if (is_derivable && !Holds(maps, role) && constant == request_.constants.end() &&
        sample_.surface != kNoMap) {
      Note("its ", RoleName(role),
           is_estimated_ ? " is estimated from its colour"
           : !FindChannel({maps.begin(), maps.begin() + sample_.files}, Role::kHeight)
               ? " is derived from its normals"
               : " is derived from its height");
      maps.push_back(NameForRole(role, maps));
    }
    if (const std::optional<ChannelSource> found = FindSource(maps, role, c)) {
      const MapName& map = maps[found->map];
      if (ContentsOf(map)[1] && !HasThreeChannels(role))
        Note(PrintableName(map.file), " is unpacked");
      return *found;
    }
    const bool is_given = constant != request_.constants.end();
    const double fill = is_given ? constant->second : DefaultValue(role, c);
    Note("its ", RoleName(role), " is ",
         !is_given && (HasThreeChannels(role) || role == Role::kHeight) ? "flat"
                                                                        : absl::StrCat(fill));
    return {.fill = fill};
  }

  const Request& request_;
  MixedSample sample_;
  bool is_estimated_;
};

}  // namespace

MixPlan PlanMix(const Request& request) {
  std::vector<std::vector<MapName>> samples(request.samples.size());
  std::ranges::transform(request.samples, samples.begin(), NamesOf);
  MixPlan plan{samples[0]};
  for (size_t s = 1; s < samples.size(); ++s) AddMissingMaps(samples[s], plan.maps);
  for (const std::vector<MapName>& maps : samples) {
    plan.samples.push_back(SamplePlanner(request, maps).Plan(plan.maps));
  }
  return plan;
}

}  // namespace texsynth
