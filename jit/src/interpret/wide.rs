//! Runs the operations that take or give wide values.

use crate::eval::double;
use crate::ir::{Double, LANES, Lanes, Op};

/// `word` gives an operand's low words at the index zero, and its high ones at one. Returns the
/// result's low and high words.
pub(super) fn apply<'a>(
    op: Op,
    arg_count: usize,
    word: impl Fn(usize, u8) -> &'a Lanes,
) -> [Lanes; 2] {
    let op = match op {
        Op::Join => return [*word(0, 0), *word(1, 0)],
        Op::LowWord => return [*word(0, 0); 2],
        Op::HighWord => return [*word(0, 1); 2],
        Op::Double(op) => op,
        _ => unreachable!("{op:?} has no wide value"),
    };
    let takes_word = matches!(op, Double::FromSingle | Double::FromInt);
    let results: [u64; LANES] = std::array::from_fn(|lane| {
        let mut operands = [0; 3];
        for (arg, operand) in operands[..arg_count].iter_mut().enumerate() {
            let high = if takes_word { 0 } else { word(arg, 1)[lane] };
            *operand = double::join(word(arg, 0)[lane], high);
        }
        double::apply(op, operands)
    });
    [0, u32::BITS].map(|shift| results.map(|bits| (bits >> shift) as u32))
}
