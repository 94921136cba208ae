//! Writes a function as text, one node a line.
//!
//! ```text
//! loop (v3: word = 0x0)
//!     v4: bool = Compare(LtU) v3, v2
//!     branch L0 () if v5
//!     v7: varying word = LoadVector(+64) v6
//! end loop (v9)
//! L0 ():
//! ```

use std::fmt::{self, Display, Formatter};

use crate::ir::{Function, Node, Op, Place, Type, Value};

/// Deeper loops are not indented further, so that a listing's size stays linear.
const DEEPEST_INDENT: usize = 16;

impl Display for Function {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let mut depth: usize = 0;
        for (position, node) in self.nodes.iter().enumerate() {
            if matches!(node, Node::LoopEnd { .. }) {
                depth = depth.saturating_sub(1);
            }
            let indent = 4 * depth.min(DEEPEST_INDENT);
            writeln!(out, "{position:5}  {:indent$}{}", "", self.describe(node))?;
            if matches!(node, Node::LoopStart { .. }) {
                depth += 1;
            }
        }
        Ok(())
    }
}

impl Function {
    pub(crate) fn describe(&self, node: &Node) -> String {
        match node {
            Node::Def(value) => self.definition(*value),
            Node::Branch {
                label,
                condition,
                args,
            } => {
                let jump = format!("branch L{} ({})", label.0, self.operands(args));
                match condition {
                    Some(condition) => format!("{jump} if {}", self.operand(*condition)),
                    None => jump,
                }
            }
            Node::Label { label, params } => {
                let params = params.iter().map(|&param| self.declaration(param));
                let rare = if self.is_rare(*label) { " rare" } else { "" };
                format!("L{} ({}):{rare}", label.0, comma_separated(params))
            }
            Node::LoopStart { params, inits } => {
                let params = params.iter().zip(inits).map(|(&param, &init)| {
                    format!("{} = {}", self.declaration(param), self.operand(init))
                });
                format!("loop ({})", comma_separated(params))
            }
            Node::LoopEnd { args: Some(args) } => format!("end loop ({})", self.operands(args)),
            Node::LoopEnd { args: None } => "end loop, which never repeats".to_owned(),
        }
    }

    fn definition(&self, value: Value) -> String {
        let def = self.def(value);
        let operation = format!("{} {}", mnemonic(def.op), self.operands(&def.args));
        let operation = operation.trim_end();
        if def.op.gives_value() {
            format!("{} = {operation}", self.declaration(value))
        } else {
            operation.to_owned()
        }
    }

    fn declaration(&self, value: Value) -> String {
        let def = self.def(value);
        let varying = if def.varying { "varying " } else { "" };
        let ty = match def.ty {
            Type::Bool => "bool",
            Type::Word => "word",
            Type::Ptr => "pointer",
            Type::Wide => "wide",
        };
        format!("v{}: {varying}{ty}", value.0)
    }

    fn operands(&self, values: &[Value]) -> String {
        comma_separated(values.iter().map(|&value| self.operand(value)))
    }

    /// A constant is written where it is used, since no node defines it.
    pub(crate) fn operand(&self, value: Value) -> String {
        let def = self.def(value);
        match def.op {
            Op::Const(word) if def.ty == Type::Bool => (word != 0).to_string(),
            Op::Const(word) => format!("{word:#x}"),
            Op::ConstLanes(index) => format!("{:x?}", self.lane_constants[index as usize]),
            Op::ConstPtr(address) => format!("@{address:#x}"),
            Op::Undef => "undefined".to_owned(),
            _ => format!("v{}", value.0),
        }
    }
}

fn comma_separated(items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    items.join(", ")
}

fn mnemonic(op: Op) -> String {
    let at = |place: Place| {
        let invariant = if place.invariant { " invariant" } else { "" };
        format!("{:+}{invariant}", place.displacement)
    };
    match op {
        Op::Unary(op) => format!("{op:?}"),
        Op::Binary(op) => format!("{op:?}"),
        Op::Fma {
            negate_product,
            negate_addend,
        } => {
            let sign = |is_negated: bool| if is_negated { '-' } else { '+' };
            format!("Fma({}{})", sign(negate_product), sign(negate_addend))
        }
        Op::Load(place) => format!("Load({})", at(place)),
        Op::LoadVector(place) => format!("LoadVector({})", at(place)),
        Op::LoadQuads(place) => format!("LoadQuads({})", at(place)),
        Op::Gather(place, words) => format!("Gather({}, {words} words)", at(place)),
        Op::LoadNarrow(place, bytes) => format!("Load({}, {bytes} bytes)", at(place)),
        Op::GatherNarrow(place, bytes) => format!("Gather({}, {bytes} bytes)", at(place)),
        Op::Read(transfer) => format!("Read({}, {} bytes)", at(transfer.place()), transfer.bytes),
        Op::Store(place, bytes) => format!("Store({}, {bytes} bytes)", at(place)),
        Op::StoreVector(place) => format!("StoreVector({})", at(place)),
        Op::StoreQuads(place) => format!("StoreQuads({})", at(place)),
        Op::Scatter(place, bytes) => format!("Scatter({}, {bytes} bytes)", at(place)),
        Op::Write(transfer) => format!("Write({} bytes)", transfer.bytes),
        Op::Call(address) => format!("Call(@{address:#x})"),
        Op::GetVar(var) => format!("GetVar({})", var.0),
        Op::SetVar(var) => format!("SetVar({})", var.0),
        _ => format!("{op:?}"),
    }
}

#[cfg(test)]
mod tests {
    use crate::{Access, U32, argument, build, if_then};

    #[test]
    fn a_function_prints_one_node_a_line() {
        let (function, ()) = build(|| {
            let words = argument().load_vector(64, Access::Invariant);
            if_then(words.lt(U32::from(3)), || {
                argument().store_vector(0, words + 5);
            });
        });
        let expected = [
            "v0: pointer = Argument",
            "v1: varying word = LoadVector(+64 invariant) v0",
            "v3: varying bool = Compare(LtU) v1, 0x3",
            "v5: varying bool = Xor v3, true",
            "branch L0 () if v5",
            "v7: varying word = Add v1, 0x5",
            "StoreVector(+0) v0, v7",
            "branch L0 ()",
            "L0 ():",
        ];
        let listing = function.to_string();
        let margin = "    0  ".len();
        let lines: Vec<&str> = listing.lines().map(|line| &line[margin..]).collect();
        assert_eq!(lines, expected);
    }
}
