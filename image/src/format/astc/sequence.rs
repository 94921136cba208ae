//! ASTC's integer sequences: values packed as bits, trits and quints, and their unquantisation.

/// The values from 0 to `(base << bits) − 1`, where `base` is 1, 3 or 5.
#[derive(Clone, Copy)]
pub(super) struct Range {
    base: u32,
    bits: u32,
}

/// How many values each range has. Weights use the first twelve.
const LEVELS: [u32; 21] = [
    2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256,
];

pub(super) fn field(word: u32, lowest: u32, count: u32) -> u32 {
    word >> lowest & ((1 << count) - 1)
}

fn trits(packed: u32) -> [u32; 5] {
    let (low, [t3, t4]) = match (field(packed, 2, 3), field(packed, 5, 2)) {
        (7, _) => (field(packed, 5, 3) << 2 | packed & 3, [2, 2]),
        (_, 3) => (packed & 31, [packed >> 7, 2]),
        (_, t3) => (packed & 31, [t3, packed >> 7]),
    };
    let [t0, t1, t2] = match (low & 3, field(low, 2, 2)) {
        (3, middle) => [middle.min(2), low >> 4, 2],
        (t0, 3) => [t0, 2, 2],
        (t0, t1) => [t0, t1, low >> 4],
    };
    [t0, t1, t2, t3, t4]
}

fn quints(packed: u32) -> [u32; 5] {
    let (low, q2) = match (field(packed, 1, 2), field(packed, 5, 2)) {
        (3, 0) => {
            return [
                4,
                4,
                if packed & 1 == 1 {
                    4
                } else {
                    field(packed, 3, 2)
                },
                0,
                0,
            ];
        }
        (3, high) => (packed & 0b11001 | (3 - high) << 1, 4),
        (_, q2) => (packed & 31, q2),
    };
    if low & 7 == 5 {
        [low >> 3, 4, q2, 0, 0]
    } else {
        [low & 7, low >> 3, q2, 0, 0]
    }
}

/// Repeats a value's bits until they fill `width`.
fn replicated(value: u32, bits: u32, width: u32) -> u32 {
    let copies = width.div_ceil(bits);
    (0..copies).fold(0, |all, _| all << bits | value) >> (copies * bits - width)
}

impl Range {
    pub fn numbered(index: u32) -> Range {
        let levels = LEVELS[index as usize];
        Range {
            base: levels >> levels.trailing_zeros(),
            bits: levels.trailing_zeros(),
        }
    }

    /// The widest range of colours in which `count` values fit.
    pub fn widest(count: u32, room: u32) -> Option<Range> {
        (4..LEVELS.len() as u32)
            .rev()
            .map(Range::numbered)
            .find(|range| range.size_of(count) <= room)
    }

    /// In bits.
    pub fn size_of(self, count: u32) -> u32 {
        count * self.bits
            + match self.base {
                3 => (8 * count).div_ceil(5),
                5 => (7 * count).div_ceil(3),
                _ => 0,
            }
    }

    /// `unquantise` takes each value as its trit or quint and its plain bits.
    fn read(self, stream: u128, out: &mut [i32], unquantise: impl Fn(u32, u32) -> u32) {
        let mut stream = stream & ((1 << self.size_of(out.len() as u32)) - 1);
        let mut take = |count: u32| (field(stream as u32, 0, count), stream >>= count).0;
        let shares: &[u32] = match self.base {
            3 => &[2, 2, 1, 2, 1],
            5 => &[3, 2, 2],
            _ => &[0],
        };
        for group in out.chunks_mut(shares.len()) {
            let mut plain = [0; 5];
            let mut packed = 0;
            let mut filled = 0;
            for (plain, &share) in plain.iter_mut().zip(shares) {
                *plain = take(self.bits);
                packed |= take(share) << filled;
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

    /// Reads values from 0 to 255.
    pub fn read_colours(self, stream: u128, out: &mut [i32]) {
        self.read(stream, out, |digit, plain| {
            let high = plain >> 1;
            let (offset, step) = match (self.base, self.bits) {
                (1, bits) => return replicated(plain, bits, 8),
                (3, 1) => (0, 204),
                (3, 2) => (high * 0b1_0001_0110, 93),
                (3, 3) => (high * 0b1000_0101, 44),
                (3, 4) => (high << 6 | high, 22),
                (3, 5) => (high << 5 | high >> 2, 11),
                (3, _) => (high << 4 | high >> 4, 5),
                (_, 1) => (0, 113),
                (_, 2) => (high * 0b1_0000_1100, 54),
                (_, 3) => (high << 7 | high << 1 | high >> 1, 26),
                (_, 4) => (high << 6 | high >> 1, 13),
                (_, _) => (high << 5 | high >> 3, 6),
            };
            let flip = (plain & 1) * 0x1ff;
            flip & 0x80 | ((digit * step + offset) ^ flip) >> 2
        });
    }

    /// Reads values from 0 to 64.
    pub fn read_weights(self, stream: u128, out: &mut [i32]) {
        self.read(stream, out, |digit, plain| {
            let high = plain >> 1;
            let flip = (plain & 1) * 0x7f;
            let mixed =
                |offset: u32, step: u32| flip & 0x20 | ((digit * step + offset) ^ flip) >> 2;
            let weight = match (self.base, self.bits) {
                (1, bits) => replicated(plain, bits, 6),
                (base, 0) => return digit * 64 / (base - 1),
                (3, 1) => mixed(0, 50),
                (3, 2) => mixed(high * 0b100_0101, 23),
                (3, _) => mixed(high << 5 | high, 11),
                (_, 1) => mixed(0, 28),
                (_, _) => mixed(high * 0b100_0010, 13),
            };
            weight + u32::from(weight > 32)
        });
    }
}
