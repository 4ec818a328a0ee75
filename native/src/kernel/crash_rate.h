#pragma once

namespace timefleet {

// Has a signal that kills the process first give the kernel this tick and frequency, since a slew would
// otherwise run on for good. A tick of 0 asks for nothing. Call it on the main thread only.
void setRateOnCrash(int tick, int frequency);

}  // namespace timefleet
