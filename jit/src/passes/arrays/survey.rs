//! Finds how each array is indexed, and for how long it is used.

use std::cmp::Reverse;
use std::iter::StepBy;
use std::ops::RangeInclusive;

use crate::ir::{ArrayId, Function, Node, Op, Value};
use crate::passes::divergence::Divergence;
use crate::passes::memory::linear::Forms;
use crate::passes::rewrite::Rewrite;

const MAX_PROMOTED_WORDS: u32 = 1024;
/// The most words that an index is compared with, before a gather or a plain load is faster.
const MAX_VARYING_CANDIDATES: usize = 12;
const MAX_UNIFORM_CANDIDATES: usize = 2;

pub(super) struct Survey {
    /// By array.
    pub is_promoted: Vec<bool>,
    /// With its last use. The one that ends first comes last.
    unfinished: Vec<(usize, ArrayId)>,
}

impl Survey {
    pub fn new(rewrite: &Rewrite, forms: &mut Forms) -> Survey {
        let source = rewrite.source;
        let divergence = Divergence::new(source, &rewrite.layout);
        let lengths = source.array_lengths.iter();
        let mut is_promoted: Vec<bool> =
            lengths.map(|&words| words <= MAX_PROMOTED_WORDS).collect();
        for node in &source.nodes {
            let &Node::Def(value) = node else { continue };
            let def = source.def(value);
            if !rewrite.live.contains(value) {
                continue;
            }
            match def.op {
                Op::ElementAddress(array) => is_promoted[array.index()] = false,
                Op::GetElement(array) | Op::SetElement(array) => {
                    let most = if divergence.varies(def.args[0]) {
                        MAX_VARYING_CANDIDATES
                    } else {
                        MAX_UNIFORM_CANDIDATES
                    };
                    let count = candidates(source, forms, array, def.args[0]).count();
                    is_promoted[array.index()] &= count <= most;
                }
                _ => {}
            }
        }
        let arrays = (0..).map(ArrayId);
        let mut unfinished: Vec<_> = last_uses(rewrite).into_iter().zip(arrays).collect();
        unfinished.sort_unstable_by_key(|&(last_use, _)| Reverse(last_use));
        Survey {
            is_promoted,
            unfinished,
        }
    }

    /// Gives each array once, when nothing from `position` on uses it.
    pub fn next_finished(&mut self, position: usize) -> Option<ArrayId> {
        let finished = self.unfinished.pop_if(|(last_use, _)| *last_use < position);
        finished.map(|(_, array)| array)
    }
}

/// The words that `index` may name. There is at least one.
pub(super) fn candidates(
    function: &Function,
    forms: &mut Forms,
    array: ArrayId,
    index: Value,
) -> StepBy<RangeInclusive<u32>> {
    let last = function.def(index).max;
    let last = last.min(function.array_lengths[array.index()] - 1);
    let form = forms.of(index);
    let lowest = form.constant.into_iter().min().unwrap_or(0);
    let mut stride = 0;
    // Where the sum could wrap, its terms say nothing.
    let mut highest = u64::from(form.constant.into_iter().max().unwrap_or(0));
    for term in &form.terms {
        stride = greatest_common_divisor(stride, term.factor);
        let most = u64::from(function.def(term.value).max) * u64::from(term.factor);
        highest = highest.saturating_add(most);
    }
    for word in form.constant {
        stride = greatest_common_divisor(stride, word - lowest);
    }
    if highest > u64::from(u32::MAX) {
        return (0..=last).step_by(1);
    }
    (lowest.min(last)..=last.min(highest as u32)).step_by(stride.max(1) as usize)
}

fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    match a.checked_rem(b) {
        Some(rest) => greatest_common_divisor(b, rest),
        None => a,
    }
}

/// For each array, the last node at which its words may still be wanted.
pub(super) fn last_uses(rewrite: &Rewrite) -> Vec<usize> {
    let source = rewrite.source;
    let mut made = vec![0; source.array_lengths.len()];
    let mut last = vec![0; source.array_lengths.len()];
    let mut loops: Vec<usize> = Vec::new();
    for (position, node) in source.nodes.iter().enumerate() {
        match (node, source.op_of(node)) {
            (Node::LoopStart { .. }, _) => loops.push(position),
            (Node::LoopEnd { .. }, _) => {
                loops.pop();
            }
            (_, Some(Op::NewArray(array))) => made[array.index()] = position,
            (_, Some(Op::GetElement(array) | Op::ElementAddress(array))) => {
                // Any loop that began after the array may come back to this use.
                let outermost = loops.iter().find(|&&start| start > made[array.index()]);
                let until = outermost.map_or(position, |&start| rewrite.layout.loop_end(start));
                last[array.index()] = until.max(last[array.index()]);
            }
            _ => {}
        }
    }
    last
}
