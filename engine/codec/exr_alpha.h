// OpenEXR takes colour to be premultiplied. Multiplying would lose the colour under zero alpha and
// spoil data that is packed beside an alpha channel, so straight values are written as they are,
// and marked.
#pragma once

namespace texsynth {

// An integer attribute, 1 for straight alpha, under the name that OpenImageIO gives it.
inline constexpr char kStraightAlphaAttribute[] = "oiio:UnassociatedAlpha";

}  // namespace texsynth
