//! Scatters, in which each lane stores to its own address, in lane order.

use super::append::reg;
use super::gather::LaneAddresses;
use super::opcodes::{self, PerIsa};
use super::{QUAD, Selector, WORD_BYTES};
use crate::ir::{Place, Value};
use crate::machine::Operand::{Immediate, Memory};
use crate::machine::VReg;
use crate::x86::target::Address;
use crate::x86::target::Width::Xmm;

impl Selector<'_> {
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
                if bytes <= 8 && addresses.have_stride(QUAD * quad, QUAD, bytes.into()) {
                    let address = self.lane_address(&addresses, quad, 0);
                    self.store_quad_whole(address, rows, quad, bytes);
                } else {
                    self.scatter_quad(&addresses, rows, quad, bytes);
                }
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

    /// For a quad whose lanes are neighbours in memory.
    fn store_quad_whole(&mut self, address: Address, rows: [VReg; 4], quad: usize, bytes: u8) {
        const PACKED_BYTES: [u8; 4] = [0, 4, 8, 12];
        const PACKED_HALVES: [[u8; 4]; 2] = [[0, 1, 4, 5], [8, 9, 12, 13]];
        if usize::from(bytes) >= WORD_BYTES {
            self.store_quad(address, rows[0], quad);
            if bytes == 8 {
                self.store_quad(address.plus(16), rows[2], quad);
            }
            return;
        }
        let control = self.constant(|lane| match bytes {
            1 => u32::from_le_bytes(PACKED_BYTES),
            _ => u32::from_le_bytes(PACKED_HALVES[lane % 2]),
        });
        let packed = self.ordered(opcodes::SHUFFLE_BYTES, rows[0], control);
        let packed = self.quad_of(packed, quad);
        self.store_lane(address, packed, 0, QUAD as u8 * bytes);
    }

    fn store_quad(&mut self, address: Address, part: VReg, quad: usize) {
        if quad == 0 {
            self.perform(
                self.pick(opcodes::STORE_QUAD),
                &[Memory(address), reg(part, Xmm)],
            );
        } else {
            let operands = [Memory(address), self.whole(part), Immediate(quad as i32)];
            self.perform(self.pick(opcodes::EXTRACT_QUAD), &operands);
        }
    }

    fn scatter_quad(&mut self, addresses: &LaneAddresses, rows: [VReg; 4], quad: usize, bytes: u8) {
        let mut words = rows[0];
        for (in_quad, &row) in rows.iter().enumerate() {
            let address = self.lane_address(addresses, quad, in_quad);
            if bytes == 16 {
                self.store_quad(address, row, quad);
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
            _ => {
                self.perform(self.pick(opcodes::STORE_LOW_PAIR), &operands);
                self.store_element(opcodes::EXTRACT_WORD, address.plus(8), words, 2);
            }
        }
    }

    fn store_element(&mut self, extract: PerIsa, address: Address, words: VReg, element: usize) {
        let operands = [Memory(address), reg(words, Xmm), Immediate(element as i32)];
        self.perform(self.pick(extract), &operands);
    }
}
