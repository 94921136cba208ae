//! The meaning of the operations on pointers and memory.

use std::array::from_fn;
use std::sync::atomic::{Ordering, fence};

use super::{SCRATCH_START, atomic};
use crate::frame::FrameHeader;
use crate::ir::{Helper, LANES, Lanes, Op, Place, Type};

/// The lanes of a quad.
const QUAD: usize = 4;

pub(super) fn from_address(address: usize) -> Lanes {
    let address = address as u64;
    let mut lanes = [0; LANES];
    lanes[0] = address as u32;
    lanes[1] = (address >> 32) as u32;
    lanes
}

fn to_address(pointer: &Lanes) -> usize {
    let low = u64::from(pointer[0]);
    let high = u64::from(pointer[1]);
    (low | (high << 32)) as usize
}

fn locate(pointer: &Lanes, place: Place, offset: u32) -> *mut u32 {
    let address = to_address(pointer)
        .wrapping_add(offset as usize)
        .wrapping_add_signed(place.displacement as isize);
    std::ptr::with_exposed_provenance_mut(address)
}

/// Where a lane's word lies, given a pointer for each quad.
fn locate_in_quads(pointers: &[&Lanes], place: Place, lane: usize) -> *mut u32 {
    locate(pointers[lane / QUAD], place, 0).wrapping_add(lane % QUAD)
}

/// Runs an operation that is not a function of words alone.
///
/// # Safety
/// The addresses that it forms and the helper that it calls must be valid, `result` must have room
/// for all its results, and `frame` must have a valid header.
pub(super) unsafe fn apply(op: Op, ty: Type, args: &[&Lanes], result: *mut Lanes, frame: *mut u8) {
    // SAFETY: passed on from the caller.
    unsafe {
        match op {
            Op::Argument => {
                let argument = (*frame.cast::<FrameHeader>()).argument;
                *result = from_address(argument.expose_provenance());
            }
            Op::FrameEnd => {
                let end = (*frame.cast::<FrameHeader>()).end;
                *result = from_address(end.expose_provenance());
            }
            Op::Scratch(offset) => {
                let scratch = frame.expose_provenance() + SCRATCH_START;
                *result = from_address(scratch + offset as usize);
            }
            Op::Select => *result = if args[0][0] != 0 { *args[1] } else { *args[2] },
            Op::PtrAdd => {
                let offset = args[1][0] as usize;
                *result = from_address(to_address(args[0]).wrapping_add(offset));
            }
            Op::MakePtr => {
                let low = args[0][0];
                let high = args[1][0];
                *result = from_fn(|lane| if lane == 0 { low } else { high });
            }
            Op::PtrLow => *result = [args[0][0]; LANES],
            Op::PtrHigh => *result = [args[0][1]; LANES],
            Op::Load(place) if ty == Type::Ptr => {
                let from = locate(args[0], place, 0).cast::<usize>();
                *result = from_address(from.read_unaligned());
            }
            Op::Load(place) => *result = [locate(args[0], place, 0).read_unaligned(); LANES],
            Op::LoadNarrow(place, bytes) => {
                *result = [load_narrow(locate(args[0], place, 0), bytes); LANES];
            }
            Op::GatherNarrow(place, bytes) => {
                *result = args[1].map(|offset| load_narrow(locate(args[0], place, offset), bytes));
            }
            Op::Atomic(op) => {
                let address = locate(args[0], Place::ORDERED, 0);
                *result = atomic::apply(op, ty, address, &args[1..]);
            }
            Op::Fence => fence(Ordering::AcqRel),
            Op::LoadVector(place) => {
                let from = locate(args[0], place, 0).cast::<Lanes>();
                *result = from.read_unaligned();
            }
            Op::LoadQuads(place) => {
                *result = from_fn(|lane| locate_in_quads(args, place, lane).read_unaligned());
            }
            Op::Gather(place, words) => gather(args, place, words, result),
            Op::Store(place, bytes) => store(locate(args[0], place, 0), args[1][0], bytes),
            Op::StoreVector(place) => store_vector(args, place),
            Op::StoreQuads(place) => store_quads(args, place),
            Op::Scatter(place, bytes) => scatter(args, place, bytes),
            Op::Call(address) => call(address, args),
            _ => unreachable!("{op:?} does not reach a back end"),
        }
    }
}

/// # Safety
/// Every lane's words are readable, and `results` has room for `words` values.
unsafe fn gather(args: &[&Lanes], place: Place, words: u8, results: *mut Lanes) {
    let pointer = args[0];
    let offsets = args[1];
    for word in 0..usize::from(words) {
        // SAFETY: the word is readable.
        let read = |offset| unsafe { locate(pointer, place, offset).add(word).read_unaligned() };
        let lanes = offsets.map(read);
        // SAFETY: there is room for this result.
        unsafe { *results.add(word) = lanes };
    }
}

/// # Safety
/// The one or two bytes at `from` are readable.
unsafe fn load_narrow(from: *const u32, bytes: u8) -> u32 {
    // SAFETY: passed on from the caller.
    unsafe {
        match bytes {
            1 => from.cast::<u8>().read().into(),
            _ => from.cast::<u16>().read_unaligned().into(),
        }
    }
}

/// Writes the low `bytes` of a word, and never more than the word.
///
/// # Safety
/// Those bytes at `to` are writable.
unsafe fn store(to: *mut u32, word: u32, bytes: u8) {
    // SAFETY: passed on from the caller.
    unsafe {
        match bytes {
            1 => to.cast::<u8>().write(word as u8),
            2 => to.cast::<u16>().write_unaligned(word as u16),
            _ => to.write_unaligned(word),
        }
    }
}

/// # Safety
/// The words of the lanes that the mask has, or of all if there is none, are writable.
unsafe fn store_vector(args: &[&Lanes], place: Place) {
    let first = locate(args[0], place, 0);
    let words = args[1];
    let mask = args.get(2);
    for (lane, &word) in words.iter().enumerate() {
        if mask.is_none_or(|mask| mask[lane] != 0) {
            // SAFETY: the lane's word is writable.
            unsafe { first.wrapping_add(lane).write_unaligned(word) };
        }
    }
}

/// # Safety
/// The words of the lanes that the mask has are writable.
unsafe fn store_quads(args: &[&Lanes], place: Place) {
    let (pointers, rest) = args.split_at(LANES / QUAD);
    let words = rest[0];
    let mask = rest[1];
    for lane in 0..LANES {
        if mask[lane] != 0 {
            // SAFETY: the lane's word is writable.
            unsafe { locate_in_quads(pointers, place, lane).write_unaligned(words[lane]) };
        }
    }
}

/// # Safety
/// Every lane's bytes are writable.
unsafe fn scatter(args: &[&Lanes], place: Place, bytes: u8) {
    let pointer = args[0];
    let offsets = args[1];
    for (lane, &offset) in offsets.iter().enumerate() {
        let first = locate(pointer, place, offset);
        for (index, words) in args[2..].iter().enumerate() {
            // SAFETY: the operands have no more words than the lane's bytes fill.
            unsafe { store(first.add(index), words[lane], bytes) };
        }
    }
}

/// # Safety
/// `address` is that of a `Helper`, and the operands meet its conditions.
unsafe fn call(address: usize, args: &[&Lanes]) {
    let context = locate(args[0], Place::ORDERED, 0);
    let lanes = locate(args[1], Place::ORDERED, 0);
    let active = args[2][0];
    // SAFETY: passed on from the caller.
    unsafe {
        let helper = std::mem::transmute::<usize, Helper>(address);
        helper(context.cast(), lanes.cast(), active);
    }
}
