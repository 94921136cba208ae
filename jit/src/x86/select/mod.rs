//! Instruction selection. Takes a function with explicit masks.
//!
//! A uniform value is made in a general register and in one vector register, and the unused form is
//! removed later. A varying value is made in one or two parts.

mod append;
mod control;
mod double;
mod forms;
mod gather;
mod halves;
mod lanes;
mod memory;
mod opcodes;
mod scalar;
mod scatter;
mod twins;
mod vector;

use rustc_hash::FxHashMap;

use super::target::{Isa, Item, Program, Width};
use crate::ir::{Function, LANES, Lanes, Op, Value};
use crate::machine::{Class, VReg, remove_dead_instructions};
use crate::passes::liveness::Liveness;
use double::Pairs;
use forms::{Forms, Parts};
use opcodes::PerIsa;
use twins::Twins;

/// With two parts to a value, this many operations run on the first part before they run on the
/// second. That halves the registers in use at once, while the CPU still overlaps the two.
const OPERATIONS_PER_RUN: usize = 24;

/// Both parts use a loaded word, so a run holds each in a register until its end.
const BROADCASTS_PER_RUN: usize = 4;

const WORD_BYTES: usize = size_of::<u32>();
/// The lanes of a quad, which fill 128 bits.
const QUAD: usize = 4;

struct Selector<'a> {
    function: &'a Function,
    live: Liveness,
    program: Program,
    /// Of the node that is being selected.
    position: usize,

    /// By value.
    forms: Vec<Forms>,
    /// The words that each gather loaded.
    gathered: FxHashMap<Value, Vec<Parts>>,
    wide: FxHashMap<Value, [Pairs; 2]>,
    /// Since the last label or branch, the results of `sort_halves`.
    sorted_halves: FxHashMap<(VReg, bool), VReg>,
    constants: FxHashMap<Lanes, VReg>,
    immediates: FxHashMap<u64, VReg>,
    twins: Twins,
    /// Instructions on second parts that have yet to be appended.
    deferred: Vec<Item>,
    is_deferring: bool,
    is_on_rare_path: bool,
    operations_in_run: usize,
    broadcasts_in_run: usize,
}

pub(super) fn run(function: &Function, isa: Isa) -> Program {
    let mut selector = Selector {
        function,
        live: Liveness::new(function),
        program: Program::new(isa, function),
        position: 0,

        forms: vec![Forms::default(); function.defs.len()],
        gathered: FxHashMap::default(),
        wide: FxHashMap::default(),
        sorted_halves: FxHashMap::default(),
        constants: FxHashMap::default(),
        immediates: FxHashMap::default(),
        twins: Twins::default(),
        deferred: Vec::new(),
        is_deferring: false,
        is_on_rare_path: false,
        operations_in_run: 0,
        broadcasts_in_run: 0,
    };
    selector.nodes();
    remove_dead_instructions(&mut selector.program);
    selector.read_twins_once();
    selector.program
}

impl Selector<'_> {
    fn definition(&mut self, value: Value) {
        let def = self.function.def(value);
        if def.op.has_effect() {
            self.flush();
        }
        match def.op {
            // The CPU keeps all the order that a fence asks for.
            Op::InOrder | Op::BeginAside | Op::EndAside | Op::Fence => {}

            Op::Atomic(op) => self.atomic(value, def, op),
            Op::Join | Op::LowWord | Op::HighWord | Op::Double(_) => {
                self.wide_operation(value, def);
            }
            Op::Yield => self.program.items.push(Item::Yield),
            Op::Call(helper) => {
                let context = self.general(def.args[0]);
                let lanes = self.general(def.args[1]);
                let active = self.general(def.args[2]);
                let args = [context, lanes, active];
                self.program.items.push(Item::Call { helper, args });
            }
            Op::Shuffle | Op::Extract | Op::Bits | Op::FromBits => self.across_lanes(value, def),
            Op::Gather(place, words) => self.gather(value, &def.args, place, words),
            Op::Part(index) => {
                let parts = self.gathered[&def.args[0]][usize::from(index)];
                self.define_parts(value, parts);
            }
            Op::GatherNarrow(place, bytes) => self.gather_narrow(value, &def.args, place, bytes),
            Op::LoadNarrow(place, bytes) => self.load_narrow(value, def.args[0], place, bytes),
            Op::Scatter(place, bytes) => self.scatter(&def.args, place, bytes),
            Op::Load(place) => self.load(value, def, place),
            Op::LoadVector(place) => self.load_vector(value, &def.args, place),
            Op::LoadQuads(place) => self.load_quads(value, &def.args, place),
            Op::Store(place, bytes) => self.store(&def.args, place, bytes),
            Op::StoreVector(place) => self.store_vector(&def.args, place),
            Op::StoreQuads(place) => self.store_quads(&def.args, place),
            _ if self.prefers_general(def) => {
                let result = self.scalar(value, def);
                self.define_general(value, result);
            }
            _ if def.varying => {
                let parts = self.each_part(|this, part| this.lanewise(def, part));
                self.define_parts(value, parts);
            }
            _ => {
                let vector = self.lanewise(def, 0);
                self.define_parts(value, [vector; 2]);
            }
        }
    }

    fn is_avx512(&self) -> bool {
        self.program.target == Isa::Avx512
    }

    fn pick<T>(&self, choices: PerIsa<T>) -> T {
        match self.program.target {
            Isa::Avx2 => choices.avx2,
            Isa::Avx512 => choices.avx512,
        }
    }

    fn vector_width(&self) -> Width {
        self.program.target.full_width(Class::Vector)
    }

    fn part_count(&self) -> usize {
        self.pick(PerIsa { avx2: 2, avx512: 1 })
    }

    fn lanes_per_part(&self) -> usize {
        LANES / self.part_count()
    }

    fn quads_per_part(&self) -> usize {
        self.lanes_per_part() / QUAD
    }

    /// Where a part begins among 16 consecutive words, in bytes.
    fn part_offset(&self, part: usize) -> i32 {
        (part * self.lanes_per_part() * WORD_BYTES) as i32
    }

    /// Selects an operation for each part, and defers the instructions of the second.
    fn each_part<T: Clone>(&mut self, mut select: impl FnMut(&mut Self, usize) -> T) -> [T; 2] {
        let first = select(self, 0);
        if self.part_count() == 1 {
            return [first.clone(), first];
        }
        self.is_deferring = true;
        let second = select(self, 1);
        self.is_deferring = false;
        self.operations_in_run += 1;
        if self.operations_in_run >= OPERATIONS_PER_RUN {
            self.flush();
        }
        [first, second]
    }

    fn count_broadcast(&mut self) {
        if self.broadcasts_in_run == BROADCASTS_PER_RUN {
            self.flush();
        }
        self.broadcasts_in_run += 1;
    }

    /// Lets the second parts catch up.
    fn flush(&mut self) {
        self.program.items.append(&mut self.deferred);
        self.operations_in_run = 0;
        self.broadcasts_in_run = 0;
    }
}
