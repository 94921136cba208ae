//! The specification's formulas for advanced blend operations.

use ash::vk::{self, BlendOp as Op, BlendOverlapEXT as Overlap};
use glam::{DVec3, DVec4};

/// `None` where the specification leaves the result undefined.
pub fn blend(how: &vk::ColorBlendAdvancedEXT, source: DVec4, target: DVec4) -> Option<DVec4> {
    let source = premultiplied(source, how.src_premultiplied);
    let target = premultiplied(target, how.dst_premultiplied);
    let operation = how.advanced_blend_op;
    let mut result = match additional(operation, source, target) {
        Some(result) => result,
        None => weighted(operation, how.blend_overlap, source, target),
    };
    if result.w < 0.0 {
        return None;
    }
    if how.dst_premultiplied == vk::FALSE {
        if result.w == 0.0 && result != DVec4::ZERO {
            return None;
        }
        result = base(result).extend(result.w);
    }
    if how.clamp_results == vk::TRUE {
        result = result.clamp(DVec4::ZERO, DVec4::ONE);
    }
    Some(result)
}

fn premultiplied(colour: DVec4, is_already: vk::Bool32) -> DVec4 {
    if is_already == vk::TRUE {
        return colour;
    }
    (colour.truncate() * colour.w).extend(colour.w)
}

fn base(premultiplied: DVec4) -> DVec3 {
    if premultiplied.w == 0.0 {
        return DVec3::ZERO;
    }
    premultiplied.truncate() / premultiplied.w
}

/// The operations that work on premultiplied colours and ignore the overlap.
fn additional(operation: Op, source: DVec4, target: DVec4) -> Option<DVec4> {
    let sum = source + target;
    let alpha = sum.w.min(1.0);
    let s = source.truncate();
    let d = target.truncate();
    Some(match operation {
        Op::PLUS_EXT => sum,
        Op::PLUS_CLAMPED_EXT => sum.min(DVec4::ONE),
        Op::PLUS_CLAMPED_ALPHA_EXT => sum.min(DVec4::splat(alpha)),
        Op::PLUS_DARKER_EXT => (alpha - (sum.w - sum)).max(DVec4::ZERO),
        Op::MINUS_EXT => target - source,
        Op::MINUS_CLAMPED_EXT => (target - source).max(DVec4::ZERO),
        Op::CONTRAST_EXT => {
            let middle = target.w / 2.0;
            (middle + 2.0 * (d - middle) * (s - source.w / 2.0)).extend(target.w)
        }
        Op::INVERT_OVG_EXT => {
            let colour = source.w * (1.0 - d) + (1.0 - source.w) * d;
            colour.extend(sum.w - source.w * target.w)
        }
        Op::RED_EXT => target.with_x(s.x),
        Op::GREEN_EXT => target.with_y(s.y),
        Op::BLUE_EXT => target.with_z(s.z),
        _ => return None,
    })
}

/// The shares of a pixel that both colours cover, that only the source does, and that only the target does.
fn shares(overlap: Overlap, s: f64, d: f64) -> [f64; 3] {
    match overlap {
        Overlap::CONJOINT => [s.min(d), (s - d).max(0.0), (d - s).max(0.0)],
        Overlap::DISJOINT => [(s + d - 1.0).max(0.0), s.min(1.0 - d), d.min(1.0 - s)],
        _ => [s * d, s * (1.0 - d), d * (1.0 - s)],
    }
}

/// Which of the three [`shares`] an operation keeps: the specification's X, Y and Z.
fn kept(operation: Op) -> [f64; 3] {
    match operation {
        Op::ZERO_EXT => [0.0, 0.0, 0.0],
        Op::SRC_EXT | Op::DST_ATOP_EXT => [1.0, 1.0, 0.0],
        Op::DST_EXT | Op::SRC_ATOP_EXT | Op::INVERT_EXT | Op::INVERT_RGB_EXT => [1.0, 0.0, 1.0],
        Op::SRC_IN_EXT | Op::DST_IN_EXT => [1.0, 0.0, 0.0],
        Op::SRC_OUT_EXT => [0.0, 1.0, 0.0],
        Op::DST_OUT_EXT => [0.0, 0.0, 1.0],
        Op::XOR_EXT => [0.0, 1.0, 1.0],
        _ => [1.0, 1.0, 1.0],
    }
}

fn weighted(operation: Op, overlap: Overlap, source: DVec4, target: DVec4) -> DVec4 {
    let s = base(source);
    let d = base(target);
    let mixed = match operation {
        Op::HSL_HUE_EXT => with_luminosity(with_saturation(s, d), d),
        Op::HSL_SATURATION_EXT => with_luminosity(with_saturation(d, s), d),
        Op::HSL_COLOR_EXT => with_luminosity(s, d),
        Op::HSL_LUMINOSITY_EXT => with_luminosity(d, s),
        _ => DVec3::from([0, 1, 2].map(|channel| mix(operation, s[channel], d[channel]))),
    };
    let all = DVec3::from(shares(overlap, source.w, target.w));
    let [both, only_source, only_target] = (all * DVec3::from(kept(operation))).to_array();
    let colour = mixed * both + s * only_source + d * only_target;
    colour.extend(both + only_source + only_target)
}

/// The specification's f, for a channel of source and target between 0 and 1.
fn mix(operation: Op, s: f64, d: f64) -> f64 {
    match operation {
        Op::ZERO_EXT | Op::SRC_OUT_EXT | Op::DST_OUT_EXT | Op::XOR_EXT => 0.0,
        Op::SRC_EXT | Op::SRC_OVER_EXT | Op::SRC_IN_EXT | Op::SRC_ATOP_EXT => s,
        Op::DST_EXT | Op::DST_OVER_EXT | Op::DST_IN_EXT | Op::DST_ATOP_EXT => d,
        Op::MULTIPLY_EXT => s * d,
        Op::SCREEN_EXT => s + d - s * d,
        Op::OVERLAY_EXT => mix(Op::HARDLIGHT_EXT, d, s),
        Op::DARKEN_EXT => s.min(d),
        Op::LIGHTEN_EXT => s.max(d),
        Op::COLORDODGE_EXT if d <= 0.0 => 0.0,
        Op::COLORDODGE_EXT => (d / (1.0 - s)).min(1.0),
        Op::COLORBURN_EXT if d >= 1.0 => 1.0,
        Op::COLORBURN_EXT => 1.0 - ((1.0 - d) / s).min(1.0),
        Op::HARDLIGHT_EXT if s <= 0.5 => 2.0 * s * d,
        Op::HARDLIGHT_EXT => 1.0 - 2.0 * (1.0 - s) * (1.0 - d),
        Op::SOFTLIGHT_EXT if s <= 0.5 => d - (1.0 - 2.0 * s) * d * (1.0 - d),
        Op::SOFTLIGHT_EXT if d <= 0.25 => d + (2.0 * s - 1.0) * d * ((16.0 * d - 12.0) * d + 3.0),
        Op::SOFTLIGHT_EXT => d + (2.0 * s - 1.0) * (d.sqrt() - d),
        Op::DIFFERENCE_EXT => (d - s).abs(),
        Op::EXCLUSION_EXT => s + d - 2.0 * s * d,
        Op::INVERT_EXT => 1.0 - d,
        Op::INVERT_RGB_EXT => s * (1.0 - d),
        Op::LINEARDODGE_EXT => (s + d).min(1.0),
        Op::LINEARBURN_EXT => (s + d - 1.0).max(0.0),
        Op::VIVIDLIGHT_EXT if s <= 0.0 => 0.0,
        Op::VIVIDLIGHT_EXT if s < 0.5 => 1.0 - ((1.0 - d) / (2.0 * s)).min(1.0),
        Op::VIVIDLIGHT_EXT if s < 1.0 => (d / (2.0 * (1.0 - s))).min(1.0),
        Op::VIVIDLIGHT_EXT => 1.0,
        Op::LINEARLIGHT_EXT => (2.0 * s + d - 1.0).clamp(0.0, 1.0),
        Op::PINLIGHT_EXT => d.clamp(2.0 * s - 1.0, 2.0 * s),
        Op::HARDMIX_EXT => f64::from(s + d >= 1.0),
        _ => panic!("{operation:?} does not work channel by channel"),
    }
}

fn luminosity(colour: DVec3) -> f64 {
    colour.dot(DVec3::new(0.30, 0.59, 0.11))
}

fn saturation(colour: DVec3) -> f64 {
    colour.max_element() - colour.min_element()
}

fn with_saturation(colour: DVec3, model: DVec3) -> DVec3 {
    if saturation(colour) == 0.0 {
        return DVec3::ZERO;
    }
    (colour - colour.min_element()) * saturation(model) / saturation(colour)
}

/// A colour that leaves the range is drawn towards the grey of the same luminosity.
fn with_luminosity(colour: DVec3, model: DVec3) -> DVec3 {
    let grey = luminosity(model);
    let tint = colour - luminosity(colour);
    let mut scale = 1.0;
    if grey + tint.min_element() < 0.0 {
        scale *= grey / -tint.min_element();
    }
    if grey + tint.max_element() > 1.0 {
        scale *= (1.0 - grey) / tint.max_element();
    }
    grey + tint * scale
}
