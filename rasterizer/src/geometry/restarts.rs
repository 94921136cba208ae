//! Finds where a draw's indices restart its primitives.

use std::ops::Range;

use bytemuck::Pod;
use scoria_runtime::Region;

use crate::state::IndexBuffer;

/// Indices are searched this many at a time, which the compiler does with vectors.
const GROUP: usize = 32;

/// Calls `visit` with the positions between each two restarts, and before the first and after the last.
pub(super) fn for_each_run(indices: IndexBuffer, visit: impl FnMut(Range<u32>)) {
    let IndexBuffer {
        memory, restart, ..
    } = indices;
    match indices.index_bytes {
        0 | 1 => runs_of(memory, u8::try_from(restart).unwrap_or(u8::MAX), visit),
        2 => runs_of(memory, u16::try_from(restart).unwrap_or(u16::MAX), visit),
        _ => runs_of(memory, restart, visit),
    }
}

fn runs_of<T: Pod + PartialEq>(indices: Region, restart: T, mut visit: impl FnMut(Range<u32>)) {
    let count = indices.len() / size_of::<T>();
    let mut start = 0;
    for first in (0..count).step_by(GROUP) {
        // Beyond the end it reads zeros.
        let group: [T; GROUP] = indices.read(first * size_of::<T>());
        let has_restart = group
            .iter()
            .fold(false, |any, &index| any | (index == restart));
        if !has_restart {
            continue;
        }
        for (position, index) in (first as u32..count as u32).zip(group) {
            if index == restart {
                visit(start..position);
                start = position + 1;
            }
        }
    }
    visit(start..count as u32);
}
