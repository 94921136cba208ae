//! Turns a function into the interpreter's steps, and gives each value a slot.

use super::memory::from_address;
use super::{
    Assignment, Computation, Jump, MAX_ARGS, Program, SCRATCH_START, SLOT_BYTES, Slot, Step,
};
use crate::ir::{Function, LabelId, Node, Op, Type, Value};
use crate::passes::liveness::Liveness;

#[derive(Clone, Default)]
struct Label<'a> {
    params: &'a [Value],
    /// The steps that jump to it.
    jumps: Vec<usize>,
}

struct Loop<'a> {
    params: &'a [Value],
    first_step: usize,
}

struct Planner<'a> {
    function: &'a Function,
    live: Liveness,
    /// By value.
    slots: Vec<Option<Slot>>,
    labels: Vec<Label<'a>>,
    open_loops: Vec<Loop<'a>>,
    program: Program,
}

pub(super) fn run(function: &Function) -> Program {
    let mut labels = vec![Label::default(); function.label_count];
    for node in &function.nodes {
        if let Node::Label { label, params } = node {
            labels[label.index()].params = params;
        }
    }
    let scratch_end = SCRATCH_START + function.scratch_bytes as usize;
    let mut planner = Planner {
        function,
        live: Liveness::new(function),
        slots: vec![None; function.defs.len()],
        labels,
        open_loops: Vec::new(),
        program: Program {
            steps: Vec::new(),
            constants: Vec::new(),
            slot_count: (scratch_end / SLOT_BYTES) as u32,
        },
    };
    for node in &function.nodes {
        planner.node(node);
    }
    planner.program
}

impl<'a> Planner<'a> {
    fn node(&mut self, node: &'a Node) {
        match node {
            Node::Def(value) => self.definition(*value),
            Node::Branch {
                label,
                condition,
                args,
            } => self.branch(*label, *condition, args),
            Node::Label { label, .. } => self.aim_jumps_here(*label),
            Node::LoopStart { params, inits } => {
                let first_step = self.program.steps.len() + 1;
                let entered = Loop { params, first_step };
                self.jump_into(&entered, inits);
                self.open_loops.push(entered);
            }
            Node::LoopEnd { args } => {
                let ended = self.open_loops.pop().expect("loops nest");
                if let Some(args) = args {
                    self.jump_into(&ended, args);
                }
            }
        }
    }

    fn definition(&mut self, value: Value) {
        if !self.live.contains(value) {
            return;
        }
        let step = match self.function.def(value).op {
            Op::Part(_) | Op::InOrder | Op::BeginAside | Op::EndAside => return,
            Op::Yield => Step::Suspend,
            _ => Step::Compute(self.computation(value)),
        };
        self.program.steps.push(step);
    }

    fn computation(&mut self, value: Value) -> Computation {
        let def = self.function.def(value);
        let mut args = [Slot::UNUSED; MAX_ARGS];
        for (index, &arg) in def.args.iter().enumerate() {
            args[index] = self.slot(arg);
        }
        let result = self.slot(value);
        Computation {
            op: def.op,
            ty: def.ty,
            result,
            args,
            arg_count: def.args.len(),
        }
    }

    /// The jump is aimed when its label is reached.
    fn branch(&mut self, label: LabelId, condition: Option<Value>, args: &[Value]) {
        let label = &mut self.labels[label.index()];
        label.jumps.push(self.program.steps.len());
        let params = label.params;
        let assignments = self.assignments(params, args);
        let condition = condition.map(|condition| self.slot(condition));
        self.program.steps.push(Step::Jump(Jump {
            target: 0,
            condition,
            assignments,
        }));
    }

    fn aim_jumps_here(&mut self, label: LabelId) {
        let here = self.program.steps.len();
        for &step in &self.labels[label.index()].jumps {
            if let Step::Jump(jump) = &mut self.program.steps[step] {
                jump.target = here;
            }
        }
    }

    fn jump_into(&mut self, target: &Loop, args: &[Value]) {
        let assignments = self.assignments(target.params, args);
        self.program.steps.push(Step::Jump(Jump {
            target: target.first_step,
            condition: None,
            assignments,
        }));
    }

    /// Passes `args` to the live parameters. An argument that is itself one of the parameters is
    /// saved first, since it may be overwritten before its turn.
    fn assignments(&mut self, params: &[Value], args: &[Value]) -> Vec<Assignment> {
        let mut saves = Vec::new();
        let mut passes = Vec::new();
        for (&param, &arg) in params.iter().zip(args) {
            if !self.live.contains(param) {
                continue;
            }
            let mut from = self.slot(arg);
            if params.contains(&arg) {
                let saved = self.reserve(1);
                saves.push(Assignment { to: saved, from });
                from = saved;
            }
            let to = self.slot(param);
            passes.push(Assignment { to, from });
        }
        saves.extend(passes);
        saves
    }

    /// The value's slot, which it is given when it is first asked for.
    fn slot(&mut self, value: Value) -> Slot {
        if let Some(slot) = self.slots[value.index()] {
            return slot;
        }
        let def = self.function.def(value);
        let slot = match def.op {
            op if op.is_constant() => self.add_constant(value),
            Op::Part(index) => self.slot(def.args[0]).plus(index),
            Op::Gather(_, words) => self.reserve(words),
            _ if def.ty == Type::Wide => self.reserve(2),
            _ => self.reserve(1),
        };
        self.slots[value.index()] = Some(slot);
        slot
    }

    fn add_constant(&mut self, value: Value) -> Slot {
        let lanes = match self.function.def(value).op {
            Op::ConstPtr(address) => from_address(address),
            // An undefined pointer has no lanes, and is null.
            _ => self.function.lanes_of(value).unwrap_or_default(),
        };
        let slot = Slot::constant(self.program.constants.len());
        self.program.constants.push(lanes);
        slot
    }

    /// The first of `count` new slots in a row.
    fn reserve(&mut self, count: u8) -> Slot {
        let first = Slot(self.program.slot_count);
        self.program.slot_count += u32::from(count);
        first
    }
}
