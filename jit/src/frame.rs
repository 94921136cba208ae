//! The memory that a routine runs in, and the part of it that all back ends agree on.

use crate::ir::Lanes;

/// A frame is made of lines, each aligned to its size and able to hold a varying word.
pub(crate) const LINE_BYTES: usize = size_of::<Line>();

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Line(Lanes);

/// The start of every frame. The rest of the first line is unused.
#[repr(C)]
pub(crate) struct FrameHeader {
    /// Zero to start from the top, and otherwise as the back end left it.
    pub resume: usize,
    pub argument: *const u8,
    /// Where the routine's own part ends, and the room for a callee begins.
    pub end: *mut u8,
}

/// Sets a frame to start from the top.
///
/// # Safety
/// `frame` is aligned to a line, and has at least `own_bytes`, which count the header.
#[inline]
pub(crate) unsafe fn start(frame: *mut u8, own_bytes: usize, argument: *const u8) {
    let at_top = FrameHeader {
        resume: 0,
        argument,
        end: frame.wrapping_add(own_bytes),
    };
    // SAFETY: a line is larger than the header, and more strictly aligned.
    unsafe { frame.cast::<FrameHeader>().write(at_top) };
}

/// A routine's spills, scratch memory and point of suspension. It grows as needed and can be
/// reused.
#[derive(Default)]
pub struct Frame {
    lines: Vec<Line>,
}

impl Frame {
    /// Makes room for `bytes`, and returns their start.
    #[inline]
    pub(crate) fn reserve(&mut self, bytes: usize) -> *mut u8 {
        let count = bytes.div_ceil(LINE_BYTES);
        if self.lines.len() < count {
            self.lines.resize(count, Line::default());
        }
        self.as_mut_ptr()
    }

    pub(crate) fn line_at(&mut self, offset: usize) -> &mut Lanes {
        &mut self.lines[offset / LINE_BYTES].0
    }

    #[inline]
    pub(crate) fn as_mut_ptr(&mut self) -> *mut u8 {
        self.lines.as_mut_ptr().cast()
    }
}
