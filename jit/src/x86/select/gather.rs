//! Gathers, in which each lane has its own address.
//!
//! Gathers are built from scalar addressing, a quad at a time. That is no slower than the gather
//! instructions on current CPUs, and it loads up to four neighbouring words of a lane for the price
//! of one.

use iced_x86::Code;

use super::append::reg;
use super::memory::fits_displacement;
use super::opcodes::{self, EVEN_WORDS, ODD_WORDS, picking};
use super::{QUAD, Selector, WORD_BYTES};
use crate::ir::{LANES, Lanes, Node, Op, Place, VECTOR_BYTES, Value};
use crate::machine::Operand::{Immediate, Memory, Within};
use crate::machine::VReg;
use crate::x86::target::Address;
use crate::x86::target::Width::{Dword, Qword, Xmm};

const LOW_PAIRS: u8 = picking([0, 1, 0, 1]);
const HIGH_PAIRS: u8 = picking([2, 3, 2, 3]);

/// In nodes. It keeps the search for stores short.
const FURTHEST_SOURCE: usize = 48;

/// Where the lanes of one part point.
pub(super) struct LaneAddresses {
    base: Address,
    offsets: Offsets,
}

enum Offsets {
    /// Those of all lanes, with the lane at which the part begins.
    Constant { lanes: Lanes, first: usize },
    /// The part's offsets, which are read one by one from its home.
    Varying(VReg),
    /// Where the part's offsets were loaded from, and still are.
    Stored(Address),
}

impl LaneAddresses {
    /// Whether this many quads are known to have the same addresses.
    fn repeat_each_quad(&self, quads: usize) -> bool {
        let Offsets::Constant { lanes, first } = &self.offsets else {
            return false;
        };
        let lanes = &lanes[*first..][..QUAD * quads];
        lanes.chunks(QUAD).all(|quad| quad == &lanes[..QUAD])
    }

    /// Whether `count` lanes from `start` on are known to lie `stride` bytes apart.
    pub fn have_stride(&self, start: usize, count: usize, stride: u32) -> bool {
        let Offsets::Constant { lanes, first } = &self.offsets else {
            return false;
        };
        let lanes = &lanes[first + start..][..count];
        lanes.windows(2).all(|pair| pair[1] == pair[0] + stride)
    }
}

impl Selector<'_> {
    /// Takes the operands of a gather or a scatter.
    pub(super) fn lane_addresses(
        &mut self,
        args: &[Value],
        place: Place,
        part: usize,
    ) -> LaneAddresses {
        let offsets = match self.function.lanes_of(args[1]) {
            Some(lanes) if lanes.into_iter().all(fits_displacement) => Offsets::Constant {
                lanes,
                first: part * self.lanes_per_part(),
            },
            _ => match self.unchanged_source(args[1]) {
                Some(source) => Offsets::Stored(source.plus(self.part_offset(part))),
                None => Offsets::Varying(self.parts(args[1])[part]),
            },
        };
        let base = self.base_address(args[0], place.displacement);
        LaneAddresses { base, offsets }
    }

    /// The scratch memory that a vector has just been loaded from, unless it may have changed since.
    /// Reading lanes from there spares a store, and the wait for it.
    fn unchanged_source(&mut self, vector: Value) -> Option<Address> {
        let function = self.function;
        let load = function.def(vector);
        let Op::LoadVector(source) = load.op else {
            return None;
        };
        let pointer = function.def(load.args[0]);
        let is_scratch =
            pointer.op == Op::PtrAdd && matches!(function.def(pointer.args[0]).op, Op::Scratch(_));
        let since = &function.nodes[load.position as usize..self.position];
        if !is_scratch || since.len() > FURTHEST_SOURCE {
            return None;
        }
        for node in since {
            let &Node::Def(value) = node else {
                return None;
            };
            let def = function.def(value);
            let is_harmless = match def.op {
                Op::StoreVector(place) | Op::Store(place, _) => {
                    let distance = place.displacement.abs_diff(source.displacement);
                    def.args[0] == load.args[0] && distance >= VECTOR_BYTES
                }
                op => !op.has_effect(),
            };
            if !is_harmless {
                return None;
            }
        }
        Some(self.address(load.args[0], source.displacement))
    }

    pub(super) fn lane_address(
        &mut self,
        addresses: &LaneAddresses,
        quad: usize,
        in_quad: usize,
    ) -> Address {
        let lane = QUAD * quad + in_quad;
        match &addresses.offsets {
            Offsets::Constant { lanes, first } => addresses.base.plus(lanes[first + lane] as i32),
            Offsets::Varying(offsets) => {
                let word = Within(*offsets, (WORD_BYTES * lane) as i32);
                let offset = self.compute(Code::Mov_r32_rm32, Dword, &[word]);
                addresses.base.indexed(offset.as_width(Qword), 1)
            }
            Offsets::Stored(source) => {
                let word = source.plus((WORD_BYTES * lane) as i32);
                let offset = self.compute_from(Code::Mov_r32_rm32, Dword, word);
                addresses.base.indexed(offset.as_width(Qword), 1)
            }
        }
    }

    pub(super) fn gather(&mut self, value: Value, args: &[Value], place: Place, words: u8) {
        let gather_part = |this: &mut Self, part: usize| {
            let addresses = this.lane_addresses(args, place, part);
            match words {
                1 => vec![this.gather_words(&addresses)],
                2 => this.gather_pairs(&addresses).to_vec(),
                _ => this.gather_quads(&addresses).to_vec(),
            }
        };
        let count = self.lanes_per_part();
        let parts_are_alike = |lanes: Lanes| lanes[..count] == lanes[LANES - count..];
        let [low, high] = if self.function.lanes_of(args[1]).is_some_and(parts_are_alike) {
            let both = gather_part(self, 0);
            [both.clone(), both]
        } else {
            self.each_part(gather_part)
        };
        let by_word = low.into_iter().zip(high).map(|(low, high)| [low, high]);
        self.gathered.insert(value, by_word.collect());
    }

    pub(super) fn gather_narrow(&mut self, value: Value, args: &[Value], place: Place, bytes: u8) {
        let insert = self.pick(match bytes {
            1 => opcodes::INSERT_BYTE,
            _ => opcodes::INSERT_HALF,
        });
        let parts = self.each_part(|this, part| {
            let addresses = this.lane_addresses(args, place, part);
            this.join_quads(|this, quad| {
                let mut words = this.constant(|_| 0);
                for in_quad in 0..QUAD {
                    let address = this.lane_address(&addresses, quad, in_quad);
                    let element = WORD_BYTES * in_quad / usize::from(bytes);
                    let operands = [reg(words, Xmm), Memory(address), Immediate(element as i32)];
                    words = this.compute(insert, Xmm, &operands);
                }
                words
            })
        });
        self.define_parts(value, parts);
    }

    fn gather_words(&mut self, addresses: &LaneAddresses) -> VReg {
        self.join_quads(|this, quad| this.load_four_words(addresses, quad))
    }

    fn gather_pairs(&mut self, addresses: &LaneAddresses) -> [VReg; 2] {
        let front = self.join_quads(|this, quad| this.load_two_pairs(addresses, quad, 0));
        let back = self.join_quads(|this, quad| this.load_two_pairs(addresses, quad, 2));
        let firsts = self.pair_with_control(opcodes::SHUFFLE_PAIRS, front, back, EVEN_WORDS);
        let seconds = self.pair_with_control(opcodes::SHUFFLE_PAIRS, front, back, ODD_WORDS);
        [firsts, seconds]
    }

    /// Reads four words in every lane, even if only three are wanted.
    fn gather_quads(&mut self, addresses: &LaneAddresses) -> [VReg; 4] {
        let are_alike = addresses.repeat_each_quad(self.quads_per_part());
        let mut load_row = |in_quad| {
            if are_alike {
                let address = self.lane_address(addresses, 0, in_quad);
                return self.compute_vector(opcodes::BROADCAST_QUAD, &[Memory(address)]);
            }
            self.load_part_by_quads(|this, quad| this.lane_address(addresses, quad, in_quad))
        };
        let first = load_row(0);
        let second = load_row(1);
        let third = load_row(2);
        let fourth = load_row(3);
        self.transpose([first, second, third, fourth])
    }

    /// Joins quads that `make` builds in 128-bit registers.
    fn join_quads(&mut self, mut make: impl FnMut(&mut Self, usize) -> VReg) -> VReg {
        let mut part = make(self, 0);
        for quad in 1..self.quads_per_part() {
            let words = make(self, quad);
            part = self.insert_quad(part, quad, reg(words, Xmm));
        }
        part
    }

    /// A word for each lane of a quad.
    fn load_four_words(&mut self, addresses: &LaneAddresses, quad: usize) -> VReg {
        let address = self.lane_address(addresses, quad, 0);
        let mut words = self.compute_from(self.pick(opcodes::LOAD_FIRST_WORD), Xmm, address);
        for in_quad in 1..QUAD {
            let address = self.lane_address(addresses, quad, in_quad);
            let operands = [reg(words, Xmm), Memory(address), Immediate(in_quad as i32)];
            words = self.compute(self.pick(opcodes::INSERT_WORD), Xmm, &operands);
        }
        words
    }

    /// Two words for the lane `in_quad`, then two for the next.
    fn load_two_pairs(&mut self, addresses: &LaneAddresses, quad: usize, in_quad: usize) -> VReg {
        let address = self.lane_address(addresses, quad, in_quad);
        let low = self.compute_from(self.pick(opcodes::LOAD_LOW_PAIR), Xmm, address);
        let address = self.lane_address(addresses, quad, in_quad + 1);
        let operands = [reg(low, Xmm), Memory(address)];
        self.compute(self.pick(opcodes::LOAD_HIGH_PAIR), Xmm, &operands)
    }

    /// Transposes the 4 × 4 words of each quad.
    pub(super) fn transpose(&mut self, [a, b, c, d]: [VReg; 4]) -> [VReg; 4] {
        let low_ab = self.ordered(opcodes::UNPACK_LOW, a, b);
        let low_cd = self.ordered(opcodes::UNPACK_LOW, c, d);
        let high_ab = self.ordered(opcodes::UNPACK_HIGH, a, b);
        let high_cd = self.ordered(opcodes::UNPACK_HIGH, c, d);
        let first = self.pair_with_control(opcodes::SHUFFLE_PAIRS, low_ab, low_cd, LOW_PAIRS);
        let second = self.pair_with_control(opcodes::SHUFFLE_PAIRS, low_ab, low_cd, HIGH_PAIRS);
        let third = self.pair_with_control(opcodes::SHUFFLE_PAIRS, high_ab, high_cd, LOW_PAIRS);
        let fourth = self.pair_with_control(opcodes::SHUFFLE_PAIRS, high_ab, high_cd, HIGH_PAIRS);
        [first, second, third, fourth]
    }
}
