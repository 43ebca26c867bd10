#include "engine/material/map_words.h"

#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace texsynth {
namespace {

// From ambientCG, Poly Haven, Megascans and Fab, Poliigon, 3dtextures.me, Substance, Unity, Unreal,
// Crytek, id Tech and its descendants, glTF's sample models and Terrain3D.
constexpr MapKind kKinds[] = {
    {Role::kBaseColor,
     "basecolor basecolour basemap albedo diffuse diffusecolor diff color colour maintex",
     "col clr alb dif dff base bc d c"},
    {Role::kBaseColor,
     "coloralpha basecoloralpha basecoloropacity albedoalpha albedoopacity albedotransparency "
     "diffusealpha alphamasked",
     "bca", "ccca"},
    {Role::kBaseColor,
     "albedoheight albedobump albht albh albedoht basecolorheight colorheight colourheight "
     "diffuseheight",
     "", "ccch"},
    {Role::kBaseColor, "albedoroughness albrgh", "bcr", "cccr"},
    {Role::kBaseColor, "albedosmoothness", "", "cccg"},

    // Only the words of the first kind leave open which way green points.
    {Role::kNormalGl, "normal normals normalbump nor nrm nrml nmrl nml", "norm nm n"},
    {Role::kNormalGl, "normalgl normalopengl normalogl norgl nrmgl glnormal openglnormal"},
    {Role::kNormalGl, "normalroughness normalrough normalrgh nrmrgh nrmrough norrgh nrmr", "nr",
     "nnnr"},
    {Role::kNormalGl, "detailnormal"},
    {Role::kNormalDx, "normaldx normaldirectx nordx nrmdx dxnormal directxnormal ddn", "local"},
    {Role::kNormalDx, "ddna", "", "nnng"},
    {Role::kNormalDx, "normalheight", "nh", "nnnh"},

    {Role::kHeight, "height displacement displace displ disp parallax",
     "depth dis dsp hgt ht dp h"},
    {Role::kHeight, "bumpheight", "bump bmp b"},
    {Role::kRoughness, "roughness rgh", "rough r"},
    {Role::kMetallic, "metallic metalness metalic", "metal met mtl mt m"},
    {Role::kMetallic, "metallicsmoothness metallicgloss metalsmoothness metalnesssmoothness",
     "ms mtsm", "mmmg"},
    {Role::kOcclusion, "occlusion ambientocclusion mixedao ao", "occ occl o"},
    {Role::kOpacity, "opacity opacitymask transparency", "alpha opac op a"},
    {Role::kEmissive, "emissive emission emissivecolor emissioncolor selfillumination",
     "illum emit emis emi glow luma add em e"},
    {Role::kOrm,
     "orm occlusionroughnessmetallic occlusionroughnessmetalness occlusionroughnessmetal "
     "occlusionroughmetal occroughmetal aoroughnessmetallic aoroughnessmetalness aoroughmetal aorm",
     "arm"},

    // Packed in some other order than ORM's.
    {Role::kOther,
     "metallicroughness metallicrough metalroughness metalrough roughnessmetallic roughmetal",
     "mr rm", "-rm"},
    {Role::kOther, "ordp", "ord orh", "orh"},
    {Role::kOther, "dpr dprf", "", "hr-"},
    {Role::kOther, "rma rmao roughnessmetallicao", "rmo", "rmo"},
    {Role::kOther, "mra mrao metallicroughnessao metroughao", "mro", "mro"},
    {Role::kOther, "maskmap", "", "mo-g"},
    {Role::kOther, "metallicocclusion"},
    {Role::kOther, "roughao"},
    {Role::kOther, "specularglossiness specularsmoothness specgloss", "sg", "---g"},

    // These have no role, but tell that a file is a map, and keep their last word from being taken
    // for a role.
    {Role::kOther, "specular specularlevel specularity spec refl reflection reflectance",
     "reflect spc s"},
    {Role::kOther, "specularcolor specularcolour speccolor"},
    {Role::kOther, "gloss glossiness smoothness", "gls g"},
    {Role::kOther, "cavity", "cav"},
    {Role::kOther, "curvature", "curv"},
    {Role::kOther, "thickness"},
    {Role::kOther, "translucency translucent", "trans t"},
    {Role::kOther, "transmission diffusetransmission"},
    {Role::kOther, "transmissioncolor translucencycolor"},
    {Role::kOther, "subsurface scattering sss"},
    {Role::kOther, "subsurfacecolor scatteringcolor ssscolor"},
    {Role::kOther, "sheen fuzz", "f"},
    {Role::kOther, "sheencolor fuzzcolor"},
    {Role::kOther, "sheenroughness"},
    {Role::kOther, "clearcoat", "coat"},
    {Role::kOther, "coatcolor clearcoatcolor"},
    {Role::kOther, "coatroughness clearcoatroughness"},
    {Role::kOther, "anisotropy anisotropylevel anisotropystrength aniso"},
    {Role::kOther, "anisotropyangle anisotropyrotation"},
    {Role::kOther, "iridescence"},
    {Role::kOther, "ior"},
    {Role::kOther, "lightmap", "lm"},
    {Role::kOther, "bentnormal"},
    {Role::kOther,
     "worldnormal worldspacenormal worldspacenormals normalobject objectnormal objectspacenormal"},
    {Role::kOther, "materialid matid colorid idmap", "id"},
    {Role::kOther, "detailalbedo detaildiffuse"},
    {Role::kOther, "detailmask", "detail"},
    {Role::kOther, "msk", "mask"},
    {Role::kOther, "overlaymap", "overlay"},
};

auto Listed(absl::string_view list) { return absl::StrSplit(list, ' ', absl::SkipEmpty()); }

}  // namespace

std::vector<NameWord> SplitWords(absl::string_view name) {
  const auto is_punctuation = [](char c) {
    return absl::ascii_isascii(c) && !absl::ascii_isalnum(c);
  };
  std::vector<NameWord> words;
  for (size_t i = 0; i < name.size(); ++i) {
    const char c = name[i];
    if (is_punctuation(c)) continue;
    const char last = i == 0 ? ' ' : name[i - 1];
    if (is_punctuation(last) || absl::ascii_isdigit(last) != absl::ascii_isdigit(c) ||
        (absl::ascii_islower(last) && absl::ascii_isupper(c))) {
      words.push_back({.start = i});
    }
    words.back().text += absl::ascii_tolower(c);
  }
  return words;
}

MapWord FindMapWord(absl::string_view word) {
  static const auto& all = *[] {
    auto* words = new std::map<absl::string_view, MapWord>;
    for (const MapKind& kind : kKinds) {
      for (const absl::string_view text : Listed(kind.words)) (*words)[text] = {&kind, false};
      for (const absl::string_view text : Listed(kind.weak_words)) (*words)[text] = {&kind, true};
    }
    return words;
  }();
  auto found = all.find(word);
  if (found == all.end()) found = all.find(absl::StripSuffix(word, "map"));
  return found == all.end() ? MapWord() : found->second;
}

bool IsListed(absl::string_view word, absl::string_view list) {
  for (const absl::string_view listed : Listed(list)) {
    if (listed == word) return true;
  }
  return false;
}

}  // namespace texsynth
