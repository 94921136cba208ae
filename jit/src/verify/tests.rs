//! Breaks a sound function in one way at a time.

use super::Form;
use crate::ir::{Function, Node, Op, Type, Value};
use crate::passes::{self, Tier};
use crate::{Access, U32, Var, argument, build, for_range, if_then};

fn built() -> Function {
    let (function, ()) = build(|| {
        let total = Var::new(U32::from(0));
        let start = U32::from(0);
        let end = argument().load(0, Access::Ordered);
        for_range(start, end, 1, |index| {
            let threshold = argument().load(4, Access::Ordered);
            if_then(threshold.lt(index), || {
                let offsets = total.get() + U32::lane_index();
                let pair = argument().read(offsets, Some(index), 2, Access::Ordered);
                total.set(pair[0] * pair[1]);
            });
        });
        argument().store_vector(0, total.get());
    });
    function
}

fn lowered() -> Function {
    passes::run(&built(), Tier::First, &mut crate::assert_valid).unwrap()
}

fn value_of(function: &Function, wanted: impl Fn(Op) -> bool) -> Value {
    let defined = function.nodes.iter().flat_map(Node::defined);
    let is_wanted = |&value: &Value| wanted(function.def(value).op);
    defined.copied().find(is_wanted).unwrap()
}

fn gather(function: &Function) -> Value {
    value_of(function, |op| matches!(op, Op::Gather(..)))
}

fn part(function: &Function) -> Value {
    value_of(function, |op| op == Op::Part(1))
}

fn store(function: &Function) -> Value {
    value_of(function, |op| matches!(op, Op::StoreVector(_)))
}

#[track_caller]
fn assert_flaw(damage: impl FnOnce(&mut Function), reason: &str) {
    let mut function = lowered();
    damage(&mut function);
    let verdict = function.verify(Form::ExplicitMasks);
    let flaw = verdict.unwrap_err().to_string();
    assert!(flaw.contains(reason), "{flaw}\n{function}");
}

#[test]
fn each_form_forbids_what_its_pass_removes() {
    built().verify(Form::Built).unwrap();
    let flaw = built().verify(Form::Ssa).unwrap_err().to_string();
    assert!(
        flaw.contains("SetVar") && flaw.contains("should have removed"),
        "{flaw}"
    );
}

#[test]
fn a_value_cannot_leave_its_scope() {
    let damage = |function: &mut Function| {
        let part = part(function);
        let store = store(function);
        function.defs[store.index()].args[1] = part;
    };
    assert_flaw(damage, "is not visible here");
}

#[test]
fn a_part_follows_its_gather() {
    let damage = |function: &mut Function| {
        let gather = gather(function);
        let store = store(function);
        function.defs[store.index()].op = Op::Part(0);
        function.defs[store.index()].args = [gather].into_iter().collect();
    };
    assert_flaw(damage, "does not follow its operand");
    let damage = |function: &mut Function| {
        let part = part(function);
        function.defs[part.index()].op = Op::Part(2);
    };
    assert_flaw(damage, "no such part");
}

#[test]
fn types_and_uniformity_are_checked() {
    let damage = |function: &mut Function| {
        let part = part(function);
        function.defs[part.index()].ty = Type::Bool;
    };
    assert_flaw(damage, "its type should be Word");
    let damage = |function: &mut Function| {
        let part = part(function);
        function.defs[part.index()].varying = false;
    };
    assert_flaw(damage, "marked as uniform");
    let damage = |function: &mut Function| {
        let counter = value_of(function, |op| matches!(op, Op::Load(_)));
        function.defs[counter.index()].varying = true;
    };
    assert_flaw(damage, "marked as uniform");
}

#[test]
fn control_flow_is_checked() {
    let drop_arguments = |function: &mut Function| {
        for node in &mut function.nodes {
            if let Node::LoopEnd { args: Some(args) } = node {
                args.clear();
            }
        }
    };
    assert_flaw(drop_arguments, "0 arguments meet 2 parameters");
    let cut_short = |function: &mut Function| {
        let is_loop_end = |node: &Node| matches!(node, Node::LoopEnd { .. });
        let end = function.nodes.iter().position(is_loop_end).unwrap();
        function.nodes.truncate(end);
    };
    assert_flaw(cut_short, "the loop has no end");
    let fall_through = |function: &mut Function| {
        let test = value_of(function, |op| matches!(op, Op::Compare(_)));
        for node in &mut function.nodes {
            if let Node::Branch { condition, .. } = node
                && condition.is_none()
            {
                *condition = Some(test);
            }
        }
    };
    assert_flaw(fall_through, "code falls into it");
}
