//! The portable back end, and the oracle for the others.
//!
//! Every value has a slot of 16 words in the frame. A uniform word fills its slot, and a pointer takes the first two.

use std::array::from_fn;

use crate::eval;
use crate::ir::{Function, LANES, Lanes, Node, Op, Place, Type, Value};
use crate::lang::memory::Helper;
use crate::passes::liveness::Liveness;
use crate::routine::FrameHeader;

/// An index of `Lanes` in the frame or, with `CONSTANT` set, in the constants.
type Slot = u32;
const CONSTANT: Slot = 1 << 31;
const SLOT_BYTES: usize = size_of::<Lanes>();
/// The header takes the first slot, and scratch memory follows it.
const SCRATCH_START: usize = SLOT_BYTES;

enum Step {
    Compute {
        op: Op,
        ty: Type,
        result: Slot,
        args: [Slot; 7],
        arg_count: usize,
    },
    /// The copies run in order when the jump is taken.
    Jump {
        target: usize,
        condition: Option<Slot>,
        copies: Vec<(Slot, Slot)>,
    },
}

pub(crate) struct Program {
    steps: Vec<Step>,
    constants: Vec<Lanes>,
    slot_count: Slot,
}

struct Planner<'a> {
    function: &'a Function,
    live: Liveness,
    slots: Vec<Option<Slot>>,
    program: Program,
}

impl Planner<'_> {
    fn reserve(&mut self, count: u32) -> Slot {
        self.program.slot_count += count;
        self.program.slot_count - count
    }

    fn slot(&mut self, value: Value) -> Slot {
        if let Some(slot) = self.slots[value.index()] {
            return slot;
        }
        let def = self.function.def(value);
        let slot = match def.op {
            op if op.is_constant() => {
                let address = if let Op::ConstPtr(address) = op {
                    address
                } else {
                    0
                };
                self.program.constants.push(
                    self.function
                        .lanes_of(value)
                        .unwrap_or(from_address(address)),
                );
                (self.program.constants.len() as Slot - 1) | CONSTANT
            }
            Op::Part(index) => self.slot(def.args[0]) + Slot::from(index),
            Op::Gather(_, words) => self.reserve(words.into()),
            _ => self.reserve(1),
        };
        *self.slots[value.index()].insert(slot)
    }

    /// Pairs of destination and source.
    fn copies(&mut self, params: &[Value], args: &[Value]) -> Vec<(Slot, Slot)> {
        let pairs: Vec<(Value, Value)> = self
            .live
            .filter(params, params)
            .zip(self.live.filter(params, args))
            .collect();
        let mut saves = Vec::new();
        let mut copies = Vec::new();
        for (param, arg) in pairs {
            let mut source = self.slot(arg);
            if params.contains(&arg) {
                let saved = self.reserve(1);
                saves.push((saved, std::mem::replace(&mut source, saved)));
            }
            copies.push((self.slot(param), source));
        }
        saves.extend(copies);
        saves
    }

    fn plan(&mut self) {
        let function = self.function;
        let mut label_params: Vec<&[Value]> = vec![&[]; function.label_count];
        for node in &function.nodes {
            if let Node::Label { label, params } = node {
                label_params[label.index()] = params;
            }
        }
        let mut jumps_to: Vec<Vec<usize>> = vec![Vec::new(); function.label_count];
        let mut loops: Vec<(usize, &[Value])> = Vec::new();
        for node in &function.nodes {
            let here = self.program.steps.len();
            let step = match node {
                Node::Def(value) => {
                    let def = function.def(*value);
                    if !self.live.contains(*value) || matches!(def.op, Op::Part(_) | Op::InOrder) {
                        continue;
                    }
                    let args =
                        from_fn(|index| def.args.get(index).map_or(0, |&arg| self.slot(arg)));
                    Step::Compute {
                        op: def.op,
                        ty: def.ty,
                        result: self.slot(*value),
                        args,
                        arg_count: def.args.len(),
                    }
                }
                Node::Branch {
                    label,
                    condition,
                    args,
                } => {
                    jumps_to[label.index()].push(here);
                    let copies = self.copies(label_params[label.index()], args);
                    Step::Jump {
                        target: 0,
                        condition: condition.map(|condition| self.slot(condition)),
                        copies,
                    }
                }
                Node::Label { label, .. } => {
                    for &jump in &jumps_to[label.index()] {
                        if let Step::Jump { target, .. } = &mut self.program.steps[jump] {
                            *target = here;
                        }
                    }
                    continue;
                }
                Node::LoopStart { params, inits } => {
                    loops.push((here + 1, params));
                    Step::Jump {
                        target: here + 1,
                        condition: None,
                        copies: self.copies(params, inits),
                    }
                }
                Node::LoopEnd { args } => {
                    let (target, params) = loops.pop().expect("loops nest");
                    let Some(args) = args else { continue };
                    Step::Jump {
                        target,
                        condition: None,
                        copies: self.copies(params, args),
                    }
                }
            };
            self.program.steps.push(step);
        }
    }
}

fn from_address(address: usize) -> Lanes {
    from_fn(|lane| {
        if lane < 2 {
            (address as u64 >> (32 * lane)) as u32
        } else {
            0
        }
    })
}

fn to_address(lanes: &Lanes) -> usize {
    (u64::from(lanes[0]) | u64::from(lanes[1]) << 32) as usize
}

fn locate(pointer: &Lanes, place: Place, offset: u32) -> *mut u32 {
    let address = to_address(pointer)
        .wrapping_add(offset as usize)
        .wrapping_add_signed(place.displacement as isize);
    std::ptr::with_exposed_provenance_mut(address)
}

impl Program {
    pub fn new(function: &Function) -> Program {
        let slot_count = ((SCRATCH_START + function.scratch_bytes as usize) / SLOT_BYTES) as Slot;
        let program = Program {
            steps: Vec::new(),
            constants: Vec::new(),
            slot_count,
        };
        let mut planner = Planner {
            function,
            live: Liveness::new(function),
            slots: vec![None; function.defs.len()],
            program,
        };
        planner.plan();
        planner.program
    }

    pub fn frame_bytes(&self) -> usize {
        self.slot_count as usize * SLOT_BYTES
    }

    /// Runs from where the frame's header says, and returns whether it stopped at a barrier.
    ///
    /// # Safety
    /// `frame` has `frame_bytes` aligned bytes and a valid header, and the function's accesses are valid.
    pub unsafe fn enter(&self, frame: *mut u8) -> bool {
        let header = frame.cast::<FrameHeader>();
        let slots = frame.cast::<Lanes>();
        // SAFETY: every slot is inside the frame or the constants, no step reads the slot that it writes, and the
        // caller vouches for the function's own accesses.
        unsafe {
            let read = |slot: Slot| -> &Lanes {
                if slot & CONSTANT == 0 {
                    &*slots.add(slot as usize)
                } else {
                    &self.constants[(slot ^ CONSTANT) as usize]
                }
            };
            let mut next = (*header).resume;
            while let Some(step) = self.steps.get(next) {
                next += 1;
                match step {
                    Step::Jump {
                        target,
                        condition,
                        copies,
                    } => {
                        if condition.is_none_or(|condition| read(condition)[0] != 0) {
                            for &(to, from) in copies.iter() {
                                *slots.add(to as usize) = *read(from);
                            }
                            next = *target;
                        }
                    }
                    Step::Compute { op: Op::Yield, .. } => {
                        (*header).resume = next;
                        return true;
                    }
                    &Step::Compute {
                        op,
                        ty,
                        result,
                        ref args,
                        arg_count,
                    } => {
                        let result = slots.add(result as usize);
                        let pure = (ty != Type::Ptr)
                            .then(|| eval::apply(op, read(args[0]), read(args[1]), read(args[2])));
                        match pure.flatten() {
                            Some(lanes) => *result = lanes,
                            None => {
                                touch_memory(op, ty, &args.map(read)[..arg_count], result, frame)
                            }
                        }
                    }
                }
            }
        }
        false
    }
}

/// Runs an operation on pointers or memory.
///
/// # Safety
/// The addresses that it forms must be valid, and `result` must have room for all its results.
unsafe fn touch_memory(op: Op, ty: Type, args: &[&Lanes], result: *mut Lanes, frame: *mut u8) {
    // SAFETY: passed on from the caller.
    unsafe {
        let store = |to: *mut u32, word: u32, bytes: u8| match bytes {
            1 => to.cast::<u8>().write(word as u8),
            2 => to.cast::<u16>().write_unaligned(word as u16),
            _ => to.write_unaligned(word),
        };
        match op {
            Op::Argument => {
                *result = from_address((*frame.cast::<FrameHeader>()).argument.expose_provenance())
            }
            Op::Scratch(offset) => {
                *result = from_address(frame.expose_provenance() + SCRATCH_START + offset as usize)
            }
            Op::Select => *result = *args[if args[0][0] != 0 { 1 } else { 2 }],
            Op::PtrAdd => {
                *result = from_address(to_address(args[0]).wrapping_add(args[1][0] as usize))
            }
            Op::MakePtr => *result = from_fn(|lane| args[lane.min(1)][0]),
            Op::PtrLow => *result = [args[0][0]; LANES],
            Op::PtrHigh => *result = [args[0][1]; LANES],
            Op::Load(place) if ty == Type::Ptr => {
                *result = from_address(locate(args[0], place, 0).cast::<usize>().read_unaligned());
            }
            Op::Load(place) => *result = [locate(args[0], place, 0).read_unaligned(); LANES],
            Op::LoadVector(place) => {
                *result = locate(args[0], place, 0).cast::<Lanes>().read_unaligned()
            }
            Op::LoadQuads(place) => {
                *result = from_fn(|lane| {
                    locate(args[lane / 4], place, 0)
                        .add(lane % 4)
                        .read_unaligned()
                });
            }
            Op::Gather(place, words) => {
                for word in 0..usize::from(words) {
                    *result.add(word) = args[1]
                        .map(|offset| locate(args[0], place, offset).add(word).read_unaligned());
                }
            }
            Op::Store(place, bytes) => store(locate(args[0], place, 0), args[1][0], bytes),
            Op::StoreVector(place) => {
                for lane in
                    (0..LANES).filter(|&lane| args.get(2).is_none_or(|mask| mask[lane] != 0))
                {
                    store(locate(args[0], place, 0).add(lane), args[1][lane], 4);
                }
            }
            Op::StoreQuads(place) => {
                for lane in (0..LANES).filter(|&lane| args[5][lane] != 0) {
                    store(
                        locate(args[lane / 4], place, 0).add(lane % 4),
                        args[4][lane],
                        4,
                    );
                }
            }
            Op::Scatter(place, bytes) => {
                for (lane, &offset) in args[1].iter().enumerate() {
                    for (index, words) in args[2..].iter().enumerate() {
                        store(
                            locate(args[0], place, offset).add(index),
                            words[lane],
                            bytes,
                        );
                    }
                }
            }
            Op::Call(helper) => {
                let context = locate(args[0], Place::ORDERED, 0);
                let lanes = locate(args[1], Place::ORDERED, 0);
                std::mem::transmute::<usize, Helper>(helper)(
                    context.cast(),
                    lanes.cast(),
                    args[2][0],
                );
            }
            _ => unreachable!("{op:?} does not reach a back end"),
        }
    }
}
