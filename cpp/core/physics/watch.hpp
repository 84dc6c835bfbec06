// Lets long work be interrupted from any thread.
#pragma once

namespace battrain {

class Watch;

// Throws Interrupted when the work is to end. Cheap enough to call every few microseconds.
void check(Watch& watch);

}  // namespace battrain
