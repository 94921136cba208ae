//! The specification's "Advanced Blend Operations".

use ash::vk::{BlendOp as Op, BlendOverlapEXT as Overlap};
use scoria_jit::F32;

use crate::state::AdvancedBlend;

type Rgb = [F32; 3];

/// A colour in both of its forms.
#[derive(Clone, Copy)]
struct Paint {
    straight: Rgb,
    premultiplied: Rgb,
    alpha: F32,
}

fn constant(value: f32) -> F32 {
    F32::from(value)
}

/// A colour without alpha is black.
fn divided(colour: Rgb, alpha: F32) -> Rgb {
    colour.map(|channel| alpha.eq(0.0).select(constant(0.0), channel / alpha))
}

impl Paint {
    fn new([red, green, blue, alpha]: [F32; 4], is_straight: bool) -> Paint {
        let given = [red, green, blue];
        let mut paint = Paint {
            straight: given,
            premultiplied: given,
            alpha,
        };
        if is_straight {
            paint.premultiplied = given.map(|channel| channel * alpha);
        } else {
            paint.straight = divided(given, alpha);
        }
        paint
    }
}

/// `rounding` is how far storing may have moved a channel of the destination.
pub(super) fn blend(
    operation: Op,
    options: AdvancedBlend,
    source: [F32; 4],
    destination: [F32; 4],
    rounding: f32,
) -> [F32; 4] {
    let source = Paint::new(source, options.has_straight_source);
    let destination = Paint::new(destination, options.has_straight_destination);
    let (mut colour, alpha) = match arithmetic(operation, source, destination) {
        Some(result) => result,
        None => composite(operation, options.overlap, source, destination, rounding),
    };
    if options.has_straight_destination {
        colour = divided(colour, alpha);
    }
    let [red, green, blue] = colour;
    let result = [red, green, blue, alpha];
    if options.clamps {
        result.map(F32::saturate)
    } else {
        result
    }
}

/// The operations that work on premultiplied colours, and take no account of overlap.
fn arithmetic(operation: Op, source: Paint, destination: Paint) -> Option<(Rgb, F32)> {
    let [source_alpha, destination_alpha] = [source.alpha, destination.alpha];
    let each = |combine: &dyn Fn(F32, F32) -> F32| {
        [0, 1, 2].map(|channel| {
            combine(
                source.premultiplied[channel],
                destination.premultiplied[channel],
            )
        })
    };
    let with_alpha =
        |combine: fn(F32, F32) -> F32| (each(&combine), combine(source_alpha, destination_alpha));
    let one_channel = |channel: usize| {
        let mut colour = destination.premultiplied;
        colour[channel] = source.premultiplied[channel];
        (colour, destination_alpha)
    };
    let total = (source_alpha + destination_alpha).min(1.0);
    Some(match operation {
        Op::PLUS_EXT => with_alpha(|new, old| new + old),
        Op::PLUS_CLAMPED_EXT => with_alpha(|new, old| (new + old).min(1.0)),
        Op::MINUS_EXT => with_alpha(|new, old| old - new),
        Op::MINUS_CLAMPED_EXT => with_alpha(|new, old| (old - new).max(0.0)),
        Op::PLUS_CLAMPED_ALPHA_EXT => (each(&|new, old| total.min(new + old)), total),
        Op::PLUS_DARKER_EXT => {
            let darkness = |new, old| (source_alpha - new) + (destination_alpha - old);
            (
                each(&|new, old| (total - darkness(new, old)).max(0.0)),
                total,
            )
        }
        Op::CONTRAST_EXT => {
            let middle = destination_alpha * 0.5;
            let spread = |new: F32, old: F32| (old - middle) * (new - source_alpha * 0.5);
            (
                each(&|new, old| middle + spread(new, old) * 2.0),
                destination_alpha,
            )
        }
        Op::INVERT_OVG_EXT => {
            let inverted = |_, old: F32| source_alpha * (1.0 - old) + (1.0 - source_alpha) * old;
            (each(&inverted), screen(source_alpha, destination_alpha))
        }
        Op::RED_EXT => one_channel(0),
        Op::GREEN_EXT => one_channel(1),
        Op::BLUE_EXT => one_channel(2),
        _ => return None,
    })
}

/// The shares of a pixel that both cover, that only the source covers, and that only the destination covers.
fn shares(overlap: Overlap, source: F32, destination: F32) -> [F32; 3] {
    match overlap {
        Overlap::CONJOINT => [
            source.min(destination),
            (source - destination).max(0.0),
            (destination - source).max(0.0),
        ],
        Overlap::DISJOINT => [
            (source + destination - 1.0).max(0.0),
            source.min(1.0 - destination),
            destination.min(1.0 - source),
        ],
        _ => [
            source * destination,
            source * (1.0 - destination),
            destination * (1.0 - source),
        ],
    }
}

/// Which of those three shares an operation keeps.
fn kept_shares(operation: Op) -> [bool; 3] {
    match operation {
        Op::ZERO_EXT => [false, false, false],
        Op::SRC_EXT | Op::DST_ATOP_EXT => [true, true, false],
        Op::DST_EXT | Op::SRC_ATOP_EXT | Op::INVERT_EXT | Op::INVERT_RGB_EXT => [true, false, true],
        Op::SRC_IN_EXT | Op::DST_IN_EXT => [true, false, false],
        Op::SRC_OUT_EXT => [false, true, false],
        Op::DST_OUT_EXT => [false, false, true],
        Op::XOR_EXT => [false, true, true],
        _ => [true; 3],
    }
}

fn composite(
    operation: Op,
    overlap: Overlap,
    source: Paint,
    destination: Paint,
    rounding: f32,
) -> (Rgb, F32) {
    let [new, old] = [source.straight, destination.straight];
    let mixed = match operation {
        Op::HSL_HUE_EXT => with_luminosity(with_saturation(new, old), old),
        Op::HSL_SATURATION_EXT => with_luminosity(with_saturation(old, new), old),
        Op::HSL_COLOR_EXT => with_luminosity(new, old),
        Op::HSL_LUMINOSITY_EXT => with_luminosity(old, new),
        Op::HARDMIX_EXT => [0, 1, 2].map(|channel| hard_mix(new[channel], old[channel], rounding)),
        _ => [0, 1, 2].map(|channel| mix(operation, new[channel], old[channel])),
    };
    let shares = shares(overlap, source.alpha, destination.alpha);
    let mut sum = [constant(0.0); 3];
    let mut alpha = constant(0.0);
    for (part, colour) in [mixed, new, old].into_iter().enumerate() {
        if kept_shares(operation)[part] {
            sum = [0, 1, 2].map(|channel| colour[channel].mul_add(shares[part], sum[channel]));
            alpha = alpha + shares[part];
        }
    }
    (sum, alpha)
}

/// Colours that summed to one before they were stored still do.
fn hard_mix(new: F32, old: F32, rounding: f32) -> F32 {
    let is_dark = (new + old).lt(1.0 - rounding);
    is_dark.select(constant(0.0), constant(1.0))
}

fn screen(new: F32, old: F32) -> F32 {
    new + old - new * old
}

fn hard_light(new: F32, old: F32) -> F32 {
    let light = 1.0 - (1.0 - new) * (1.0 - old) * 2.0;
    new.le(0.5).select(new * old * 2.0, light)
}

fn soft_light(new: F32, old: F32) -> F32 {
    let strength = new * 2.0 - 1.0;
    let of_dark = old * ((old * 16.0 - 12.0) * old + 3.0);
    let lightening = old.le(0.25).select(of_dark, old.sqrt() - old);
    old + strength * new.le(0.5).select(old * (1.0 - old), lightening)
}

fn dodge(new: F32, old: F32) -> F32 {
    new.lt(1.0)
        .select((old / (1.0 - new)).min(1.0), constant(1.0))
}

fn burn(new: F32, old: F32) -> F32 {
    new.gt(0.0)
        .select(1.0 - ((1.0 - old) / new).min(1.0), constant(0.0))
}

fn pin_light(new: F32, old: F32) -> F32 {
    let lifted = new * 2.0 - 1.0;
    let otherwise = new.lt(old * 0.5).select(new * 2.0, old);
    lifted.gt(old).select(lifted.max(0.0), otherwise)
}

/// One channel of the colour where both cover the pixel.
fn mix(operation: Op, new: F32, old: F32) -> F32 {
    match operation {
        Op::SRC_EXT | Op::SRC_OVER_EXT | Op::SRC_IN_EXT | Op::SRC_ATOP_EXT => new,
        Op::MULTIPLY_EXT => new * old,
        Op::SCREEN_EXT => screen(new, old),
        Op::OVERLAY_EXT => hard_light(old, new),
        Op::DARKEN_EXT => new.min(old),
        Op::LIGHTEN_EXT => new.max(old),
        Op::COLORDODGE_EXT => old.le(0.0).select(constant(0.0), dodge(new, old)),
        Op::COLORBURN_EXT => old.ge(1.0).select(constant(1.0), burn(new, old)),
        Op::HARDLIGHT_EXT => hard_light(new, old),
        Op::SOFTLIGHT_EXT => soft_light(new, old),
        Op::DIFFERENCE_EXT => (old - new).abs(),
        Op::EXCLUSION_EXT => new + old - new * old * 2.0,
        Op::INVERT_EXT => 1.0 - old,
        Op::INVERT_RGB_EXT => new * (1.0 - old),
        Op::LINEARDODGE_EXT => (new + old).min(1.0),
        Op::LINEARBURN_EXT => (new + old - 1.0).max(0.0),
        Op::VIVIDLIGHT_EXT => new
            .lt(0.5)
            .select(burn(new * 2.0, old), dodge(new * 2.0 - 1.0, old)),
        Op::LINEARLIGHT_EXT => (new * 2.0 + old - 1.0).saturate(),
        Op::PINLIGHT_EXT => pin_light(new, old),

        _ => old,
    }
}

fn lowest([red, green, blue]: Rgb) -> F32 {
    red.min(green).min(blue)
}

fn highest([red, green, blue]: Rgb) -> F32 {
    red.max(green).max(blue)
}

fn luminosity([red, green, blue]: Rgb) -> F32 {
    red * 0.30 + green * 0.59 + blue * 0.11
}

fn with_saturation(colour: Rgb, model: Rgb) -> Rgb {
    let least = lowest(colour);
    let own = highest(colour) - least;
    let scale = (highest(model) - lowest(model)) / own;
    colour.map(|channel| own.gt(0.0).select((channel - least) * scale, constant(0.0)))
}

/// Channels that leave [0, 1] are drawn in towards grey.
fn with_luminosity(colour: Rgb, model: Rgb) -> Rgb {
    let gain = luminosity(model) - luminosity(colour);
    let moved = colour.map(|channel| channel + gain);
    let grey = luminosity(moved);
    let [least, most] = [lowest(moved), highest(moved)];
    moved.map(|channel| {
        let raised = grey + (channel - grey) * grey / (grey - least);
        let channel = least.lt(0.0).select(raised, channel);
        let lowered = grey + (channel - grey) * (1.0 - grey) / (most - grey);
        most.gt(1.0).select(lowered, channel)
    })
}
