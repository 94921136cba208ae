//! A rough model of a CPU, which estimates the time that a stage takes.

use std::collections::VecDeque;

use super::body::{Body, is_recomputed};
use crate::ir::{Binary, Def, Function, Op, Type, Unary, Value};

/// How many instructions the CPU holds while they wait for operands, and how many it runs in a
/// cycle.
const WINDOW: f32 = 60.0;
const WIDTH: f32 = 3.0;
/// In instructions.
const STORE_COST: f32 = 1.5;
const LOOP_COST: f32 = 12.0;
const LABEL_COST: f32 = 3.0;
/// In cycles. It includes the time for which the gather's many loads then fill the window.
const FORWARDING_LATENCY: f32 = 70.0;

pub(super) struct Cost {
    /// Vector instructions.
    pub instructions: f32,
    /// Cycles until the result is there.
    latency: f32,
}

impl Cost {
    pub fn of(def: &Def) -> Cost {
        use Binary as B;
        let (instructions, latency) = match def.op {
            Op::Gather(..) | Op::GatherNarrow(..) => (24.0, 25.0),
            Op::LoadQuads(_) => (4.0, 10.0),
            Op::Part(_) | Op::Param => (0.0, 0.0),
            Op::Extract => (1.0, 12.0),
            _ if !def.varying => (0.3, 1.0),
            Op::Binary(B::FDiv) | Op::Unary(Unary::Sqrt) => (2.0, 14.0),
            Op::Double(_) => (2.0, 4.0),
            Op::Fma { .. } | Op::Unary(_) | Op::Compare(_) | Op::Shuffle => (1.0, 4.0),
            Op::Binary(B::FMul | B::Mul | B::Mul16 | B::MulHigh16) => (1.0, 3.0),
            _ => (1.0, 2.0),
        };
        Cost {
            instructions,
            latency,
        }
    }
}

/// An operation in the CPU's window.
struct InFlight {
    instructions_before: f32,
    start_time: f32,
}

/// A stage as it grows by one node after another.
#[derive(Default)]
pub(super) struct Stage {
    pub instructions: f32,
    /// Of values that earlier stages left in the record.
    loads: f32,
    /// Of values that later stages need, if it ends here.
    pub stores: f32,
    /// The instructions for its loop, and for branches that earlier stages took.
    overhead: f32,
    /// When the last result of one iteration is ready.
    latency: f32,
    /// Oldest first.
    window: VecDeque<InFlight>,
    /// No later operation starts before this.
    floor: f32,
}

impl Stage {
    /// The time for one iteration.
    pub fn cycles(&self) -> f32 {
        let work = self.instructions + self.loads + STORE_COST * self.stores + self.overhead;
        let busy = work / WIDTH;
        // The iterations that fit in the window wait at the same time.
        let waiting = self.latency * self.instructions / (self.instructions + WINDOW);
        // Not `hypot`, whose result depends on the host's C library.
        (busy * busy + waiting * waiting).sqrt()
    }

    /// Adds an operation, and returns when its result is ready.
    fn issue(&mut self, cost: Cost, operands_ready: f32) -> f32 {
        // It enters the window only once those too far before it have started.
        while let Some(oldest) = self.window.front()
            && oldest.instructions_before + WINDOW < self.instructions
        {
            self.floor = self.floor.max(oldest.start_time);
            self.window.pop_front();
        }
        let start_time = self.floor.max(operands_ready);
        self.window.push_back(InFlight {
            instructions_before: self.instructions,
            start_time,
        });
        self.instructions += cost.instructions;
        let ready = start_time + cost.latency;
        self.latency = self.latency.max(ready);
        ready
    }
}

/// Which stage has a value, and when it is ready there.
#[derive(Clone, Copy, Default)]
struct Ready {
    stage: usize,
    time: f32,
}

pub(super) struct Model<'a> {
    source: &'a Function,
    body: &'a Body,
    /// By value.
    ready: Vec<Ready>,
    stages_begun: usize,
    pub stage: Stage,
}

impl<'a> Model<'a> {
    pub fn new(source: &'a Function, body: &'a Body) -> Self {
        Model {
            source,
            body,
            ready: vec![Ready::default(); source.defs.len()],
            stages_begun: 0,
            stage: Stage::default(),
        }
    }

    pub fn begin_stage(&mut self, start: usize) {
        self.stages_begun += 1;
        // One test serves all the labels beyond the stage.
        let labels = self.body.labels_across(start).take(2).count();
        self.stage = Stage {
            overhead: LOOP_COST + LABEL_COST * labels as f32,
            ..Stage::default()
        };
    }

    /// Brings a value into the stage, if an earlier one made it.
    pub fn import(&mut self, value: Value) {
        let def = self.source.def(value);
        let is_here = self.ready[value.index()].stage == self.stages_begun;
        if is_here || !self.body.defines(def) {
            return;
        }
        if is_recomputed(def) {
            self.compute(value);
        } else {
            self.stage.loads += if def.ty == Type::Bool { 2.0 } else { 1.0 };
            self.set_ready(value, 0.0);
        }
    }

    /// Adds a value's definition to the stage.
    pub fn compute(&mut self, value: Value) {
        let def = self.source.def(value);
        let mut operands_ready = 0.0;
        for &arg in &def.args {
            self.import(arg);
            operands_ready = self.ready[arg.index()].time.max(operands_ready);
        }
        // Offsets from this stage must pass through memory to reach the general registers.
        if matches!(def.op, Op::Gather(..) | Op::GatherNarrow(..)) && operands_ready > 0.0 {
            operands_ready += FORWARDING_LATENCY;
        }
        let time = self.stage.issue(Cost::of(def), operands_ready);
        self.set_ready(value, time);
    }

    fn set_ready(&mut self, value: Value, time: f32) {
        self.ready[value.index()] = Ready {
            stage: self.stages_begun,
            time,
        };
    }
}
