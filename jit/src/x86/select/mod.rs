//! Instruction selection. Takes a function with explicit masks.
//!
//! A uniform value is made in a general register and in one vector register, and the unused form is removed later.
//! A varying value is made in one or two parts.

mod lanes;
mod memory;
mod scalar;
mod vector;

use iced_x86::Code;
use rustc_hash::FxHashMap;

use super::machine::{
    Class, Flags, Form, Home, Instruction, Item, Operand, Program, VReg, VRegInfo, Width,
};
use crate::ir::{Binary, Function, LANES, Lanes, Node, Op, Type, Value};
use crate::passes::liveness::Liveness;

/// With two parts to a value, this many operations run on the first part before they run on the second. That halves
/// the registers in use at once, while the CPU still overlaps the two.
const OPERATIONS_PER_RUN: usize = 24;

/// The registers that hold one IR value.
#[derive(Clone, Copy, Default)]
struct Forms {
    general: Option<VReg>,
    /// For a uniform value, the same register twice. With AVX-512, only the first counts.
    parts: Option<[VReg; 2]>,
    /// The general register is only a copy.
    born_in_vector: bool,
}

struct Selector<'a> {
    function: &'a Function,
    live: Liveness,
    program: Program,
    forms: Vec<Forms>,
    /// The words that each gather loaded.
    gathered: FxHashMap<Value, Vec<[VReg; 2]>>,
    pool: FxHashMap<Lanes, VReg>,
    immediates: FxHashMap<u64, VReg>,
    /// Instructions on second parts that have yet to be appended.
    deferred: Vec<Item>,
    defer: bool,
    operations_in_run: usize,
}

pub(super) fn run(function: &Function, wide: bool) -> Program {
    let program = Program {
        wide,
        items: Vec::with_capacity(3 * function.nodes.len()),
        vregs: Vec::with_capacity(3 * function.nodes.len()),
        pool: Vec::new(),
        label_count: function.label_count,
        scratch_bytes: function.scratch_bytes,
    };
    let mut selector = Selector {
        function,
        live: Liveness::new(function),
        program,
        forms: vec![Forms::default(); function.defs.len()],
        gathered: FxHashMap::default(),
        pool: FxHashMap::default(),
        immediates: FxHashMap::default(),
        deferred: Vec::new(),
        defer: false,
        operations_in_run: 0,
    };
    selector.nodes();
    selector.program
}

impl Selector<'_> {
    fn nodes(&mut self) {
        let function = self.function;
        let label_params = self.plan_parameters();
        let mut loops: Vec<&[Value]> = Vec::new();
        for node in &function.nodes {
            if !matches!(node, Node::Def(_)) {
                self.flush();
            }
            match node {
                Node::Def(value) if self.live.contains(*value) => self.definition(*value),
                Node::Def(_) => {}
                Node::Branch {
                    label,
                    condition,
                    args,
                } => {
                    let args = self.pass(label_params[label.index()], args);
                    let condition = condition.map(|condition| self.test(condition));
                    self.program.items.push(Item::Branch {
                        label: *label,
                        condition,
                        args,
                    });
                }
                Node::Label { label, params } => self.receive(params, |params| Item::Label {
                    label: *label,
                    params,
                }),
                Node::LoopStart { params, inits } => {
                    let inits = self.pass(params, inits);
                    self.receive(params, |params| Item::LoopStart { params, inits });
                    loops.push(params);
                }
                Node::LoopEnd { args } => {
                    let params = loops.pop().expect("loops nest");
                    let args = args.as_ref().map(|args| self.pass(params, args));
                    self.program.items.push(Item::LoopEnd { args });
                }
            }
        }
        self.flush();
    }

    /// Returns each label's parameters, and keeps uniform parameters that receive floats in vector registers.
    fn plan_parameters<'f>(&mut self) -> Vec<&'f [Value]>
    where
        Self: 'f,
    {
        let function = self.function;
        let mut label_params: Vec<&[Value]> = vec![&[]; function.label_count];
        let mut back_edges: Vec<&[Value]> = Vec::new();
        for node in function.nodes.iter().rev() {
            let (params, args): (&[Value], &[Value]) = match node {
                Node::Label { label, params } => {
                    (label_params[label.index()] = params, (&[][..], &[][..])).1
                }
                Node::LoopEnd { args } => {
                    (
                        back_edges.push(args.as_deref().unwrap_or_default()),
                        (&[][..], &[][..]),
                    )
                        .1
                }
                Node::Branch { label, args, .. } => (label_params[label.index()], args),
                Node::LoopStart { params, .. } => (params, back_edges.pop().expect("loops nest")),
                Node::Def(_) => continue,
            };
            for (param, &arg) in params.iter().zip(args) {
                let is_float = matches!(
                    function.def(arg).op,
                    Op::Fma { .. }
                        | Op::Binary(
                            Binary::FAdd
                                | Binary::FSub
                                | Binary::FMul
                                | Binary::FMin
                                | Binary::FMax
                        )
                );
                self.forms[param.index()].born_in_vector |= is_float;
            }
        }
        label_params
    }

    /// How many vector or mask registers carry a parameter. None means one general register.
    fn carriers(&self, param: Value) -> usize {
        if self.function.def(param).varying {
            self.part_count()
        } else {
            self.forms[param.index()].born_in_vector.into()
        }
    }

    fn pass(&mut self, params: &[Value], args: &[Value]) -> Vec<VReg> {
        let mut passed = Vec::new();
        for (&param, &arg) in params.iter().zip(args) {
            match self.carriers(param) {
                _ if !self.live.contains(param) => {}
                0 => passed.push(self.general(arg)),
                count => passed.extend(&self.parts(arg)[..count]),
            }
        }
        passed
    }

    fn receive(&mut self, params: &[Value], item: impl FnOnce(Vec<VReg>) -> Item) {
        let params: Vec<Value> = self.live.filter(params, params).collect();
        let mut received: Vec<Vec<VReg>> = Vec::new();
        for &param in &params {
            let count = self.carriers(param);
            let class = if count == 0 {
                Class::General
            } else {
                self.class_of(self.function.def(param).ty)
            };
            received.push(
                (0..count.max(1))
                    .map(|_| self.new_vreg(class, Home::Spill))
                    .collect(),
            );
        }
        self.program.items.push(item(received.concat()));
        for (param, vregs) in params.into_iter().zip(received) {
            match self.carriers(param) {
                0 => self.define_general(param, vregs[0]),
                count => self.define_parts(param, [vregs[0], vregs[count - 1]]),
            }
        }
    }

    fn definition(&mut self, value: Value) {
        let def = self.function.def(value);
        if def.op.has_effect() {
            self.flush();
        }
        match def.op {
            Op::InOrder => {}
            Op::Yield => self.program.items.push(Item::Yield),
            Op::Call(target) => {
                let args = [0, 1, 2].map(|index| self.general(def.args[index]));
                self.program.items.push(Item::Call { target, args });
            }
            Op::Shuffle | Op::Extract | Op::Bits | Op::FromBits => self.across_lanes(value, def),
            Op::Part(index) => {
                self.define_parts(value, self.gathered[&def.args[0]][usize::from(index)])
            }
            Op::Load(_)
            | Op::LoadVector(_)
            | Op::LoadQuads(_)
            | Op::Gather(..)
            | Op::Store(..)
            | Op::StoreVector(_)
            | Op::StoreQuads(_)
            | Op::Scatter(..) => self.memory(value, def),
            _ if self.prefers_general(def) => {
                let result = self.scalar(value, def);
                self.define_general(value, result);
            }
            _ => {
                let count = if def.varying { self.part_count() } else { 1 };
                let parts = self.each_part(count, |this, part| this.lanewise(def, part));
                self.define_parts(value, parts);
            }
        }
    }

    fn part_count(&self) -> usize {
        if self.program.wide { 1 } else { 2 }
    }

    fn lanes_per_part(&self) -> usize {
        LANES / self.part_count()
    }

    fn each_part<T: Clone>(
        &mut self,
        count: usize,
        mut select: impl FnMut(&mut Self, usize) -> T,
    ) -> [T; 2] {
        let first = select(self, 0);
        if count == 1 {
            return [first.clone(), first];
        }
        self.defer = true;
        let second = select(self, 1);
        self.defer = false;
        self.operations_in_run += 1;
        if self.operations_in_run >= OPERATIONS_PER_RUN {
            self.flush();
        }
        [first, second]
    }

    fn flush(&mut self) {
        self.program.items.append(&mut self.deferred);
        self.operations_in_run = 0;
    }

    fn class_of(&self, ty: Type) -> Class {
        if ty == Type::Bool && self.program.wide {
            Class::Mask
        } else {
            Class::Vector
        }
    }

    fn new_vreg(&mut self, class: Class, home: Home) -> VReg {
        self.program.vregs.push(VRegInfo { class, home });
        VReg(self.program.vregs.len() as u32 - 1)
    }

    fn full_width(&self) -> Width {
        if self.program.wide {
            Width::Zmm
        } else {
            Width::Ymm
        }
    }

    /// Picks the AVX2 or the AVX-512 encoding.
    fn pick<T: Copy>(&self, choices: [T; 2]) -> T {
        choices[usize::from(self.program.wide)]
    }

    fn append(
        &mut self,
        code: Code,
        width: Option<Width>,
        operands: &[Operand],
    ) -> &mut Instruction {
        let result = width.map(|width| {
            let class = match width {
                Width::Xmm | Width::Ymm | Width::Zmm => Class::Vector,
                Width::Mask => Class::Mask,
                _ => Class::General,
            };
            self.new_vreg(class, Home::Spill).as_width(width)
        });
        let operands = operands.iter().copied().collect();
        let instruction = Instruction {
            code,
            result,
            operands,
            mask: None,
            form: Form::Plain,
            flags: Flags::Ignores,
        };
        let items = if self.defer {
            &mut self.deferred
        } else {
            &mut self.program.items
        };
        items.push(Item::Instruction(instruction));
        let Some(Item::Instruction(instruction)) = items.last_mut() else {
            unreachable!("it was just pushed")
        };
        instruction
    }

    fn compute_as(&mut self, form: Form, code: Code, width: Width, operands: &[Operand]) -> VReg {
        let instruction = self.append(code, Some(width), operands);
        instruction.form = form;
        instruction.result.expect("it has a width").vreg
    }

    fn compute(&mut self, code: Code, width: Width, operands: &[Operand]) -> VReg {
        self.compute_as(Form::Plain, code, width, operands)
    }

    fn immediate(&mut self, value: u64) -> VReg {
        if let Some(&vreg) = self.immediates.get(&value) {
            return vreg;
        }
        let vreg = self.new_vreg(Class::General, Home::Immediate(value));
        self.immediates.insert(value, vreg);
        vreg
    }

    /// A constant for one part, whose lanes are numbered from zero.
    fn constant(&mut self, lane: impl Fn(usize) -> u32) -> VReg {
        let count = self.lanes_per_part();
        let lanes: Lanes = std::array::from_fn(|index| lane(index % count));
        if let Some(&vreg) = self.pool.get(&lanes) {
            return vreg;
        }
        let vreg = self.add_to_pool(Class::Vector, &lanes[..count]);
        self.pool.insert(lanes, vreg);
        vreg
    }

    fn add_to_pool(&mut self, class: Class, words: &[u32]) -> VReg {
        let offset = self.program.pool.len().next_multiple_of(size_of_val(words));
        self.program.pool.resize(offset, 0);
        self.program
            .pool
            .extend(words.iter().flat_map(|word| word.to_le_bytes()));
        self.new_vreg(class, Home::Pool(offset as u32))
    }

    fn general(&mut self, value: Value) -> VReg {
        match self.function.def(value).op {
            Op::Const(word) => self.immediate(word.into()),
            Op::ConstPtr(address) => self.immediate(address as u64),
            Op::Undef => self.immediate(0),
            op => self.forms[value.index()]
                .general
                .unwrap_or_else(|| panic!("{op:?} is not uniform")),
        }
    }

    fn parts(&mut self, value: Value) -> [VReg; 2] {
        if let Some(parts) = self.forms[value.index()].parts {
            return parts;
        }
        let lanes = self
            .function
            .lanes_of(value)
            .expect("only constants are made on demand");
        let parts = if self.class_of(self.function.def(value).ty) == Class::Mask {
            [self.add_to_pool(
                Class::Mask,
                &[(0..LANES).fold(0, |bits, lane| bits | (lanes[lane] & 1) << lane)],
            ); 2]
        } else {
            [0, LANES - self.lanes_per_part()]
                .map(|first| self.constant(|lane| lanes[first + lane]))
        };
        *self.forms[value.index()].parts.insert(parts)
    }

    fn define_general(&mut self, value: Value, general: VReg) {
        let parts = match self.function.def(value).ty {
            Type::Ptr => None,
            ty => Some([self.spread(general, self.class_of(ty)); 2]),
        };
        self.forms[value.index()] = Forms {
            general: Some(general),
            parts,
            born_in_vector: false,
        };
    }

    fn define_parts(&mut self, value: Value, parts: [VReg; 2]) {
        let general = (!self.function.def(value).varying).then(|| self.first_lane(parts[0]));
        self.forms[value.index()] = Forms {
            general,
            parts: Some(parts),
            born_in_vector: true,
        };
    }

    /// A whole vector or mask register.
    fn whole(&self, vreg: VReg) -> Operand {
        reg(
            vreg,
            if self.program.class(vreg) == Class::Mask {
                Width::Mask
            } else {
                self.full_width()
            },
        )
    }

    fn whole_or_home(&self, vreg: VReg) -> Operand {
        reg_or_home(vreg, self.full_width())
    }
}

fn reg(vreg: VReg, width: Width) -> Operand {
    Operand::Reg(vreg.as_width(width))
}

fn reg_or_home(vreg: VReg, width: Width) -> Operand {
    Operand::RegOrHome(vreg.as_width(width))
}
