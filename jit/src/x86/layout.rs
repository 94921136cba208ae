//! What lies where in the frame of a native routine, as offsets from its start.

use std::mem::offset_of;

use crate::frame::{FrameHeader, LINE_BYTES};

const LINE: i32 = LINE_BYTES as i32;

/// The address at which a suspended routine goes on.
pub(super) const RESUME: i32 = offset_of!(FrameHeader, resume) as i32;
pub(super) const ARGUMENT: i32 = offset_of!(FrameHeader, argument) as i32;
pub(super) const FRAME_END: i32 = offset_of!(FrameHeader, end) as i32;
/// A line that instruction sequences use between their steps.
pub(super) const TEMPORARIES: i32 = LINE;
/// The line that breaks cycles of moves.
pub(super) const MOVE_TEMPORARY: i32 = 2 * LINE;
/// The function's scratch memory. Spills follow it.
pub(crate) const SCRATCH: i32 = 3 * LINE;
