//! The tile phase.
//!
//! For each run of one draw's primitives, the coverage routine tests edges, depth and stencil and lists the blocks of
//! 4 × 4 pixels that survive. Shading waits until it must happen, so that pixels which later opaque draws cover can be
//! struck from the list first. The fragment routine then takes either whole blocks, or quads of several primitives
//! packed four to a vector, whichever needs fewer vectors.
//!
//! Each row imports only those before it:
//!
//! | modules | their job |
//! | --- | --- |
//! | `blocks`, `planes`, `lists` | How pixels, attachments and waiting work lie in memory |
//! | `streaming`, `window`, `buffer` | The tile buffer, and its traffic with images |
//! | `keys` | What routines are specialised on |
//! | `generate` | Writes the coverage, fragment and resolve routines |
//! | `plan` | Chooses the keys for a draw, and finds its routines |
//! | `round` | What the pass hands to the tiles |
//! | `clears`, `visit` | Carries that out |

mod blocks;
mod buffer;
mod clears;
mod generate;
mod keys;
mod lists;
mod plan;
mod planes;
mod round;
mod streaming;
mod visit;
mod window;

pub(crate) use clears::{bin_clear, clear_idle};
pub(crate) use plan::{FragmentPlan, Part, Routines};
pub(crate) use round::{Bin, Clear, Draw, Draws, Finish, Round};
pub(crate) use visit::{Scratch, Visit, run};
