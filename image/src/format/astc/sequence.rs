//! ASTC's integer sequences: values packed as bits, trits and quints, and their unquantisation.
//!
//! The constants are those of the specification's "Integer Sequence Encoding", "Endpoint
//! Unquantization" and "Weight Unquantization".

use super::field;

/// The values from 0 to `(base << bits) − 1`, where `base` is 1, 3 or 5. Each is stored as a digit in
/// that base, above some plain bits.
#[derive(Clone, Copy)]
pub(super) struct Range {
    base: u32,
    bits: u32,
}

/// How many values each range has. Weights use the first twelve, and colours all but the first four.
const LEVELS: [u32; 21] = [
    2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256,
];
const FIRST_COLOUR_RANGE: u32 = 4;

/// The most values whose digits are packed together.
const MAX_GROUP: usize = 5;

/// Unpacks five digits in base 3 from eight bits.
fn trits(packed: u32) -> [u32; MAX_GROUP] {
    let mut low = field(packed, 0, 5);
    let [t3, t4] = if field(packed, 2, 3) == 0b111 {
        low = (field(packed, 5, 3) << 2) | field(packed, 0, 2);
        [2, 2]
    } else if field(packed, 5, 2) == 0b11 {
        [packed >> 7, 2]
    } else {
        [field(packed, 5, 2), packed >> 7]
    };
    let [t0, t1, t2] = match [field(low, 0, 2), field(low, 2, 2)] {
        [0b11, middle] => [middle.min(2), low >> 4, 2],
        [t0, 0b11] => [t0, 2, 2],
        [t0, t1] => [t0, t1, low >> 4],
    };
    [t0, t1, t2, t3, t4]
}

/// Unpacks three digits in base 5 from seven bits. The other two are zero.
fn quints(packed: u32) -> [u32; MAX_GROUP] {
    let mut low = field(packed, 0, 5);
    let high = field(packed, 5, 2);
    let mut q2 = high;
    if field(packed, 1, 2) == 0b11 {
        if high == 0 {
            let q2 = if packed & 1 == 1 {
                4
            } else {
                field(packed, 3, 2)
            };
            return [4, 4, q2, 0, 0];
        }
        low = (packed & 0b1_1001) | ((3 - high) << 1);
        q2 = 4;
    }
    match field(low, 0, 3) {
        0b101 => [low >> 3, 4, q2, 0, 0],
        q0 => [q0, low >> 3, q2, 0, 0],
    }
}

/// Repeats a value's bits until they fill `width`.
fn replicated(value: u32, bits: u32, width: u32) -> u32 {
    let copies = width.div_ceil(bits);
    let mut all = 0;
    for _ in 0..copies {
        all = (all << bits) | value;
    }
    all >> (copies * bits - width)
}

/// Finishes a value of `width` bits that has two bits to spare. The lowest plain bit mirrors it into
/// the upper half of the range.
fn mirrored(value: u32, plain: u32, width: u32) -> u32 {
    let flip = (plain & 1) * ((1 << (width + 1)) - 1);
    let top_bit = flip & (1 << (width - 1));
    top_bit | ((value ^ flip) >> 2)
}

/// Bits that are taken from the low end.
struct Stream(u128);

impl Stream {
    fn take(&mut self, count: u32) -> u32 {
        let taken = field(self.0 as u32, 0, count);
        self.0 >>= count;
        taken
    }
}

impl Range {
    pub fn numbered(index: u32) -> Range {
        let levels = LEVELS[index as usize];
        let bits = levels.trailing_zeros();
        Range {
            base: levels >> bits,
            bits,
        }
    }

    /// The widest range of colours in which `count` values fit.
    pub fn widest(count: u32, room: u32) -> Option<Range> {
        (FIRST_COLOUR_RANGE..LEVELS.len() as u32)
            .rev()
            .map(Range::numbered)
            .find(|range| range.size_of(count) <= room)
    }

    /// In bits.
    pub fn size_of(self, count: u32) -> u32 {
        let digit_bits = match self.base {
            3 => (8 * count).div_ceil(5),
            5 => (7 * count).div_ceil(3),
            _ => 0,
        };
        count * self.bits + digit_bits
    }

    /// Reads values from 0 to 255.
    pub fn read_colours(self, stream: u128, out: &mut [i32]) {
        self.read(stream, out, |digit, plain| self.colour(digit, plain));
    }

    /// Reads values from 0 to 64.
    pub fn read_weights(self, stream: u128, out: &mut [i32]) {
        self.read(stream, out, |digit, plain| self.weight(digit, plain));
    }

    /// `unquantise` takes each value as its trit or quint and its plain bits.
    fn read(self, stream: u128, out: &mut [i32], unquantise: impl Fn(u32, u32) -> u32) {
        // The last group may be cut short, and its missing bits are zero.
        let length = self.size_of(out.len() as u32);
        let mut stream = Stream(stream & ((1 << length) - 1));
        // How many bits of the packed digits follow the plain bits of each value in a group.
        let shares: &[u32] = match self.base {
            3 => &[2, 2, 1, 2, 1],
            5 => &[3, 2, 2],
            _ => &[0],
        };
        for group in out.chunks_mut(shares.len()) {
            let mut plain = [0; MAX_GROUP];
            let mut packed = 0;
            let mut filled = 0;
            for (plain, &share) in plain.iter_mut().zip(shares) {
                *plain = stream.take(self.bits);
                let piece = stream.take(share);
                packed |= piece << filled;
                filled += share;
            }
            let digits = if self.base == 3 {
                trits(packed)
            } else {
                quints(packed)
            };
            for (index, value) in group.iter_mut().enumerate() {
                *value = unquantise(digits[index], plain[index]) as i32;
            }
        }
    }

    #[inline]
    fn colour(self, digit: u32, plain: u32) -> u32 {
        let high = plain >> 1;
        let scaled = |step: u32, offset: u32| mirrored(digit * step + offset, plain, 8);
        match (self.base, self.bits) {
            (1, bits) => replicated(plain, bits, 8),
            (3, 1) => scaled(204, 0),
            (3, 2) => scaled(93, high * 0b1_0001_0110),
            (3, 3) => scaled(44, high * 0b1000_0101),
            (3, 4) => scaled(22, (high << 6) | high),
            (3, 5) => scaled(11, (high << 5) | (high >> 2)),
            (3, _) => scaled(5, (high << 4) | (high >> 4)),
            (_, 1) => scaled(113, 0),
            (_, 2) => scaled(54, high * 0b1_0000_1100),
            (_, 3) => scaled(26, (high << 7) | (high << 1) | (high >> 1)),
            (_, 4) => scaled(13, (high << 6) | (high >> 1)),
            (_, _) => scaled(6, (high << 5) | (high >> 3)),
        }
    }

    #[inline]
    fn weight(self, digit: u32, plain: u32) -> u32 {
        let high = plain >> 1;
        let scaled = |step: u32, offset: u32| mirrored(digit * step + offset, plain, 6);
        let weight = match (self.base, self.bits) {
            (1, bits) => replicated(plain, bits, 6),
            (base, 0) => return digit * 64 / (base - 1),
            (3, 1) => scaled(50, 0),
            (3, 2) => scaled(23, high * 0b100_0101),
            (3, _) => scaled(11, (high << 5) | high),
            (_, 1) => scaled(28, 0),
            (_, _) => scaled(13, high * 0b100_0010),
        };
        // This stretches 63 to 64.
        weight + u32::from(weight > 32)
    }
}
