//! ASTC's LDR colour endpoint modes.

/// Red, green, blue and alpha, from 0 to 255.
pub(super) type Colour = [i32; 4];

fn blue_contracted([red, green, blue, alpha]: Colour) -> Colour {
    [(red + blue) >> 1, (green + blue) >> 1, blue, alpha]
}

/// Gives `None` for the HDR modes. `values` starts with those of this partition.
pub(super) fn decode(mode: u32, values: &[i32]) -> Option<[Colour; 2]> {
    let at = |index: usize| values[index];
    // An offset lends its top bit to its base, and is left with six signed bits.
    let base = |pair: usize| at(2 * pair) >> 1 | at(2 * pair + 1) & 0x80;
    let offset = |pair: usize| (at(2 * pair + 1) << 25) >> 26;
    let grey = |level: i32, alpha: i32| [level, level, level, alpha];
    let scaled = |alpha: [i32; 2]| {
        [
            [
                (at(0) * at(3)) >> 8,
                (at(1) * at(3)) >> 8,
                (at(2) * at(3)) >> 8,
                alpha[0],
            ],
            [at(0), at(1), at(2), alpha[1]],
        ]
    };
    let ordered = |channel: &dyn Fn(usize) -> [i32; 2]| {
        let channels = [0, 1, 2, 3].map(|index| {
            if index < 3 || mode >= 12 {
                channel(index)
            } else {
                [255; 2]
            }
        });
        let [first, second] = [0, 1].map(|end| channels.map(|channel| channel[end]));
        let brightness = |colour: Colour| colour[0] + colour[1] + colour[2];
        if brightness(second) >= brightness(first) {
            [first, second]
        } else {
            [second, first].map(blue_contracted)
        }
    };
    let ends = match mode {
        0 => [grey(at(0), 255), grey(at(1), 255)],
        1 => [0, at(1) & 0x3f].map(|step| grey((at(0) >> 2 | at(1) & 0xc0) + step, 255)),
        4 => [grey(at(0), at(2)), grey(at(1), at(3))],
        5 => [
            grey(base(0), base(1)),
            grey(base(0) + offset(0), base(1) + offset(1)),
        ],
        6 => scaled([255; 2]),
        10 => scaled([at(4), at(5)]),
        8 | 12 => ordered(&|channel| [at(2 * channel), at(2 * channel + 1)]),
        9 | 13 => ordered(&|channel| [base(channel), base(channel) + offset(channel)]),
        _ => return None,
    };
    Some(ends.map(|end| end.map(|channel| channel.clamp(0, 255))))
}
