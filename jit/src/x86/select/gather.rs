//! Gathers and scatters, in which each lane has its own address.
//!
//! Gathers are built from scalar addressing, a quad at a time. That is no slower than the gather
//! instructions on current CPUs, and it loads up to four neighbouring words of a lane for the price
//! of one.

use iced_x86::Code;

use super::append::reg;
use super::memory::fits_displacement;
use super::opcodes::{self, EVEN_WORDS, ODD_WORDS, PerIsa, picking};
use super::{QUAD, Selector, WORD_BYTES};
use crate::ir::{Lanes, Place, Value};
use crate::machine::Operand::{Immediate, Memory};
use crate::machine::VReg;
use crate::x86::target::Address;
use crate::x86::target::Width::{Dword, Qword, Xmm};

const LOW_PAIRS: u8 = picking([0, 1, 0, 1]);
const HIGH_PAIRS: u8 = picking([2, 3, 2, 3]);

/// Where the lanes of one part point.
struct LaneAddresses {
    base: Address,
    offsets: Offsets,
}

enum Offsets {
    /// Those of all lanes, with the lane at which the part begins.
    Constant { lanes: Lanes, first: usize },
    /// Where the part's offsets were set aside.
    InFrame(Address),
}

impl Selector<'_> {
    /// Takes the operands of a gather or a scatter.
    fn lane_addresses(&mut self, args: &[Value], place: Place, part: usize) -> LaneAddresses {
        let offsets = match self.function.lanes_of(args[1]) {
            Some(lanes) if lanes.into_iter().all(fits_displacement) => Offsets::Constant {
                lanes,
                first: part * self.lanes_per_part(),
            },
            _ => {
                let offsets = self.parts(args[1])[part];
                Offsets::InFrame(self.set_aside(offsets, part))
            }
        };
        let base = self.base_address(args[0], place.displacement);
        LaneAddresses { base, offsets }
    }

    fn lane_address(&mut self, addresses: &LaneAddresses, quad: usize, in_quad: usize) -> Address {
        let lane = QUAD * quad + in_quad;
        match &addresses.offsets {
            Offsets::Constant { lanes, first } => addresses.base.plus(lanes[first + lane] as i32),
            Offsets::InFrame(start) => {
                let address = start.plus((WORD_BYTES * lane) as i32);
                let offset = self.compute_from(Code::Mov_r32_rm32, Dword, address);
                addresses.base.indexed(offset.as_width(Qword), 1)
            }
        }
    }

    pub(super) fn gather(&mut self, value: Value, args: &[Value], place: Place, words: u8) {
        let [low, high] = self.each_part(|this, part| {
            let addresses = this.lane_addresses(args, place, part);
            match words {
                1 => vec![this.gather_words(&addresses)],
                2 => this.gather_pairs(&addresses).to_vec(),
                _ => this.gather_quads(&addresses).to_vec(),
            }
        });
        let by_word = low.into_iter().zip(high).map(|(low, high)| [low, high]);
        self.gathered.insert(value, by_word.collect());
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
        let mut load_row = |in_quad| {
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
    fn transpose(&mut self, [a, b, c, d]: [VReg; 4]) -> [VReg; 4] {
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

    pub(super) fn scatter(&mut self, args: &[Value], place: Place, bytes: u8) {
        for part in 0..self.part_count() {
            let addresses = self.lane_addresses(args, place, part);
            let mut words = Vec::with_capacity(QUAD);
            for &word in &args[2..] {
                let parts = self.parts(word);
                words.push(parts[part]);
            }
            let rows = self.interleave(&words);
            for quad in 0..self.quads_per_part() {
                self.scatter_quad(&addresses, rows, quad, bytes);
            }
        }
    }

    /// Brings each lane's words together. Returns the registers that then hold the first, second,
    /// third and fourth lane of each quad.
    fn interleave(&mut self, words: &[VReg]) -> [VReg; 4] {
        match *words {
            [word] => [word; 4],
            [a, b] => {
                let low = self.ordered(opcodes::UNPACK_LOW, a, b);
                let high = self.ordered(opcodes::UNPACK_HIGH, a, b);
                [low, low, high, high]
            }
            [a, b, c] => self.transpose([a, b, c, c]),
            [a, b, c, d] => self.transpose([a, b, c, d]),
            _ => unreachable!("a scatter writes one to four words"),
        }
    }

    fn scatter_quad(&mut self, addresses: &LaneAddresses, rows: [VReg; 4], quad: usize, bytes: u8) {
        let mut words = rows[0];
        for (in_quad, &row) in rows.iter().enumerate() {
            let address = self.lane_address(addresses, quad, in_quad);
            if bytes == 16 && quad > 0 {
                let operands = [Memory(address), self.whole(row), Immediate(quad as i32)];
                self.perform(self.pick(opcodes::EXTRACT_QUAD), &operands);
                continue;
            }
            if in_quad == 0 || row != rows[in_quad - 1] {
                words = self.quad_of(row, quad);
            }
            self.store_lane(address, words, in_quad, bytes);
        }
    }

    /// Stores a lane's share of the 128 bits in `words`.
    fn store_lane(&mut self, address: Address, words: VReg, in_quad: usize, bytes: u8) {
        let operands = [Memory(address), reg(words, Xmm)];
        match bytes {
            1 => self.store_element(opcodes::EXTRACT_BYTE, address, words, 4 * in_quad),
            2 => self.store_element(opcodes::EXTRACT_HALF, address, words, 2 * in_quad),
            4 => self.store_element(opcodes::EXTRACT_WORD, address, words, in_quad),
            8 if in_quad % 2 == 1 => self.perform(self.pick(opcodes::STORE_HIGH_PAIR), &operands),
            8 => self.perform(self.pick(opcodes::STORE_LOW_PAIR), &operands),
            12 => {
                self.perform(self.pick(opcodes::STORE_LOW_PAIR), &operands);
                self.store_element(opcodes::EXTRACT_WORD, address.plus(8), words, 2);
            }
            _ => self.perform(self.pick(opcodes::STORE_QUAD), &operands),
        }
    }

    fn store_element(&mut self, extract: PerIsa, address: Address, words: VReg, element: usize) {
        let operands = [Memory(address), reg(words, Xmm), Immediate(element as i32)];
        self.perform(self.pick(extract), &operands);
    }
}
