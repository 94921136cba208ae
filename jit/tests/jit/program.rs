//! Seeded random programs with nested, divergent control flow, which can be run for one lane or
//! emitted for all.

use fastrand::Rng;
use scoria_jit::{Bool, Label, U32, Var, repeat};

/// How many formulas `Statement::Assign` picks from.
const FORMULAS: u8 = 6;

/// Variables are named by their index.
#[derive(Debug)]
pub enum Statement {
    Assign {
        to: usize,
        formula: u8,
        from: [usize; 3],
    },
    Constant {
        to: usize,
        word: u32,
    },
    /// Adds a variable to the lane's trace.
    Trace(usize),
    /// Leaves the block that many levels out, if there is no test or it holds.
    Break {
        levels: usize,
        test: Option<BitTest>,
    },
    Block(Vec<Statement>),
    /// Also a block. Each iteration adds its index to the counter.
    Loop {
        count: Count,
        counter: usize,
        body: Vec<Statement>,
    },
}

/// Whether the variable has the bit.
#[derive(Clone, Copy, Debug)]
pub struct BitTest {
    variable: usize,
    bit: u32,
}

/// How often a loop runs.
#[derive(Clone, Copy, Debug)]
pub enum Count {
    /// The low two bits of this variable.
    LowBitsOf(usize),
    Constant(u32),
}

/// The body of a block that has `depth` others around it.
pub fn generate(rng: &mut Rng, depth: usize, variables: usize) -> Vec<Statement> {
    let limit = if depth == 0 { 24 } else { 9 };
    let mut body = Vec::new();
    for _ in 0..rng.usize(2..limit) {
        body.push(generate_statement(rng, depth, variables));
    }
    body
}

fn generate_statement(rng: &mut Rng, depth: usize, variables: usize) -> Statement {
    let to = rng.usize(..variables);
    let from: [usize; 3] = std::array::from_fn(|_| rng.usize(..variables));
    match rng.u8(..20) {
        0..=2 if depth < 5 => Statement::Block(generate(rng, depth + 1, variables)),
        3 | 4 if depth < 4 => {
            let count = if rng.bool() {
                Count::LowBitsOf(from[0])
            } else {
                Count::Constant(rng.u32(..4))
            };
            Statement::Loop {
                count,
                counter: to,
                body: generate(rng, depth + 1, variables),
            }
        }
        5..=8 if depth > 0 => {
            let levels = rng.usize(..depth);
            let mut test = None;
            if rng.u8(..6) > 0 {
                test = Some(BitTest {
                    variable: from[0],
                    bit: 1 << rng.u32(..3),
                });
            }
            Statement::Break { levels, test }
        }
        9 => Statement::Trace(from[0]),
        10 => Statement::Constant {
            to,
            word: rng.u32(..9),
        },
        _ => Statement::Assign {
            to,
            formula: rng.u8(..FORMULAS),
            from,
        },
    }
}

/// Runs a block for one lane, and returns how many of the blocks around it are left as well.
pub fn execute(body: &[Statement], state: &mut [u32], trace: &mut u32) -> Option<usize> {
    for statement in body {
        let mut leaving = None;
        match statement {
            Statement::Assign { to, formula, from } => {
                let operands = from.map(|index| state[index]);
                state[*to] = execute_formulas(operands)[usize::from(*formula)];
            }
            Statement::Constant { to, word } => state[*to] = *word,
            Statement::Trace(from) => *trace = trace.wrapping_mul(31).wrapping_add(state[*from]),
            Statement::Break { levels, test } => {
                if test.is_none_or(|test| state[test.variable] & test.bit != 0) {
                    return Some(*levels);
                }
            }
            Statement::Block(body) => leaving = execute(body, state, trace),
            Statement::Loop {
                count,
                counter,
                body,
            } => {
                let count = match *count {
                    Count::LowBitsOf(variable) => state[variable] & 3,
                    Count::Constant(count) => count,
                };
                for index in 0..count {
                    state[*counter] = state[*counter].wrapping_add(index);
                    leaving = execute(body, state, trace);
                    if leaving.is_some() {
                        break;
                    }
                }
            }
        }
        if let Some(levels @ 1..) = leaving {
            return Some(levels - 1);
        }
    }
    None
}

fn execute_formulas([a, b, c]: [u32; 3]) -> [u32; FORMULAS as usize] {
    let fused = ((a & 255) * (b & 255) + (c & 255)) ^ c;
    [
        a.wrapping_add(b),
        a.wrapping_sub(c),
        a ^ (b >> 1),
        a.wrapping_mul(b | 1),
        if a < b { c } else { a },
        fused,
    ]
}

fn emit_formulas([a, b, c]: [U32; 3]) -> [U32; FORMULAS as usize] {
    let bytes = [a, b, c].map(|word| (word & 255).signed().to_float());
    let fused = bytes[0].mul_add(bytes[1], bytes[2]).to_int().unsigned() ^ c;
    [
        a + b,
        a - c,
        a ^ (b >> 1),
        a * (b | 1),
        a.lt(b).select(c, a),
        fused,
    ]
}

/// `labels` has the ends of the blocks around `body`.
pub fn emit(body: &[Statement], state: &[Var<U32>], labels: &mut Vec<Label>, trace: &dyn Fn(U32)) {
    for statement in body {
        match statement {
            Statement::Assign { to, formula, from } => {
                let operands = from.map(|index| state[index].get());
                let results = emit_formulas(operands);
                state[*to].set(results[usize::from(*formula)]);
            }
            Statement::Constant { to, word } => state[*to].set(U32::from(*word)),
            Statement::Trace(from) => trace(state[*from].get()),
            Statement::Break { levels, test } => {
                let mut condition = Bool::from(true);
                if let Some(test) = test {
                    condition = (state[test.variable].get() & test.bit).ne(0);
                }
                labels[labels.len() - 1 - levels].jump_if(condition);
            }
            Statement::Block(body) => {
                labels.push(Label::ahead());
                emit(body, state, labels, trace);
                labels.pop().unwrap().place();
            }
            Statement::Loop {
                count,
                counter,
                body,
            } => {
                let count = match *count {
                    Count::LowBitsOf(variable) => state[variable].get() & 3,
                    Count::Constant(count) => U32::from(count),
                };
                let index = Var::new(U32::from(0));
                labels.push(Label::ahead());
                repeat(|| {
                    let current = index.get();
                    labels.last().unwrap().jump_if(current.ge(count));
                    state[*counter].set(state[*counter].get() + current);
                    emit(body, state, labels, trace);
                    index.set(current + 1);
                });
                labels.pop().unwrap().place();
            }
        }
    }
}
