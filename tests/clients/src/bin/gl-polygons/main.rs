//! Holds `glPolygonMode` and its relatives to the OpenGL specification. Prints the renderer if all is right.

mod gl;

use anyhow::{Context, Result, ensure};

use crate::gl::{Channel, Gl, SIDE};

/// Anticlockwise, at pixel centres: a level side, an upright one, and a slope of three quarters.
const CORNERS: [[f32; 2]; 3] = [[10.5, 12.5], [50.5, 12.5], [10.5, 42.5]];
/// The orders of the corners that show the triangle's front and its back.
const ANTICLOCKWISE: [usize; 3] = [0, 1, 2];
const CLOCKWISE: [usize; 3] = [0, 2, 1];

/// Each polygon mode, with the switch that enables its offset.
const MODES: [(u32, u32); 3] = [
    (gl::FILL, gl::POLYGON_OFFSET_FILL),
    (gl::LINE, gl::POLYGON_OFFSET_LINE),
    (gl::POINT, gl::POLYGON_OFFSET_POINT),
];
/// Of window depth, for each pixel along x.
const DEPTH_SLOPE: f32 = 1.0 / 256.0;

fn draw(gl: &Gl, order: [usize; 3]) {
    gl.clear(gl::COLOUR_AND_DEPTH);
    gl.begin(gl::TRIANGLES);
    for [x, y] in order.map(|corner| CORNERS[corner]) {
        gl.vertex(
            x / SIDE as f32 * 2.0 - 1.0,
            y / SIDE as f32 * 2.0 - 1.0,
            2.0 * DEPTH_SLOPE * x,
        );
    }
    gl.end();
}

/// Whether the pixel with this centre is drawn, unless the specification leaves that open.
fn expected(mode: u32, width: f32, [x, y]: [f32; 2]) -> Option<bool> {
    // Distances from the sides, positive inside the triangle.
    let from_level = y - 12.5;
    let from_upright = x - 10.5;
    let from_slope = 0.6 * (50.5 - x) + 0.8 * (12.5 - y);
    let nearest = from_level.min(from_upright).min(from_slope);
    let mut corner_distance = f32::MAX;
    for [corner_x, corner_y] in CORNERS {
        let distance = (x - corner_x).abs().max((y - corner_y).abs());
        corner_distance = corner_distance.min(distance);
    }
    match mode {
        gl::FILL => (nearest.abs() > 0.01).then_some(nearest > 0.0),
        gl::POINT => Some(corner_distance < width / 2.0),
        _ if corner_distance < 2.0 * width + 2.0 => None,
        // A wide line may be a rectangle or a parallelogram, which differ only if it slopes.
        _ if (0.4 * width - 0.01..width / 2.0 + 0.01).contains(&from_slope.abs()) => None,
        _ => Some(nearest.abs() < width / 2.0),
    }
}

fn check_pixels(gl: &Gl, expected: impl Fn([f32; 2]) -> Option<bool>) -> Result<()> {
    for (index, red) in gl.read(Channel::Red).into_iter().enumerate() {
        let centre = [index % SIDE, index / SIDE].map(|along| along as f32 + 0.5);
        ensure!(
            expected(centre).is_none_or(|is_drawn| red == f32::from(is_drawn)),
            "the pixel at {centre:?} is {red}"
        );
    }
    Ok(())
}

fn check_state(gl: &Gl) -> Result<()> {
    ensure!(
        gl.polygon_modes() == [gl::FILL; 2],
        "GL_POLYGON_MODE does not start as GL_FILL"
    );
    for mode in [gl::POINT, gl::LINE, gl::FILL] {
        gl.polygon_mode(gl::FRONT_AND_BACK, mode);
        ensure!(
            gl.error() == 0 && gl.polygon_modes() == [mode; 2],
            "the mode {mode:#x} does not read back"
        );
        for [face, bad] in [[gl::FRONT_AND_BACK, gl::TRIANGLES], [gl::FILL, gl::LINE]] {
            gl.polygon_mode(face, bad);
            ensure!(
                gl.error() == gl::INVALID_ENUM && gl.polygon_modes() == [mode; 2],
                "a bad enum is not refused"
            );
        }
    }
    Ok(())
}

fn check_coverage(gl: &Gl, mode: u32, width: f32) -> Result<()> {
    gl.line_width(width);
    gl.point_size(width);
    for culled in [
        None,
        Some(gl::FRONT),
        Some(gl::BACK),
        Some(gl::FRONT_AND_BACK),
    ] {
        for (order, face) in [(ANTICLOCKWISE, gl::FRONT), (CLOCKWISE, gl::BACK)] {
            if let Some(culled) = culled {
                gl.enable(gl::CULL_FACE);
                gl.cull_face(culled);
            }
            draw(gl, order);
            gl.disable(gl::CULL_FACE);
            let is_culled = culled == Some(face) || culled == Some(gl::FRONT_AND_BACK);
            check_pixels(gl, |centre| {
                if is_culled {
                    Some(false)
                } else {
                    expected(mode, width, centre)
                }
            })
            .with_context(|| format!("with the face {face:#x}, culling {culled:x?}"))?;
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Offset {
    factor: f32,
    units: f32,
}

impl Offset {
    const fn new(factor: f32, units: f32) -> Offset {
        Offset { factor, units }
    }

    /// How far it moves depth, where the unit is this many steps of 24 bits.
    fn depth(self, steps: f32) -> f32 {
        self.factor * DEPTH_SLOPE + self.units * steps / 16_777_216.0
    }
}

const OFFSETS: [Offset; 3] = [
    Offset::new(-3.0, 0.0),
    Offset::new(0.0, 4096.0),
    Offset::new(2.0, 4096.0),
];

/// Draws with one switch on, and compares the depths with the `plain` ones.
fn check_one_offset(
    gl: &Gl,
    plain: &[f32],
    switch: u32,
    offset: Offset,
    applies: bool,
) -> Result<()> {
    let Offset { factor, units } = offset;
    gl.enable(switch);
    gl.polygon_offset(factor, units);
    draw(gl, ANTICLOCKWISE);
    gl.disable(switch);
    // The unit is the implementation's, and at least one step of 24 bits.
    let allowed = if applies {
        offset.depth(1.0) - 1e-6..offset.depth(8.0) + 1e-6
    } else {
        -1e-6..1e-6
    };
    for (&before, after) in plain.iter().zip(gl.read(Channel::Depth)) {
        if before < 1.0 {
            let moved = after - before;
            ensure!(
                allowed.contains(&moved),
                "{switch:#x} with {factor} and {units} moves depth by {moved}"
            );
        }
    }
    Ok(())
}

/// Only the mode's own switch applies the offset, and the slope is the triangle's in every mode.
fn check_offset(gl: &Gl, own_switch: u32) -> Result<()> {
    gl.enable(gl::DEPTH_TEST);
    draw(gl, ANTICLOCKWISE);
    let plain = gl.read(Channel::Depth);
    ensure!(
        plain.iter().any(|&depth| depth < 1.0),
        "no depth is written"
    );
    for (_, switch) in MODES {
        for offset in OFFSETS {
            check_one_offset(gl, &plain, switch, offset, switch == own_switch)?;
        }
    }
    gl.disable(gl::DEPTH_TEST);
    Ok(())
}

fn main() -> Result<()> {
    let gl = Gl::open()?;
    check_state(&gl)?;
    for (mode, switch) in MODES {
        gl.polygon_mode(gl::FRONT_AND_BACK, mode);
        for width in [5.0, 3.0, 1.0] {
            check_coverage(&gl, mode, width)
                .with_context(|| format!("in the mode {mode:#x}, {width} wide"))?;
        }
        check_offset(&gl, switch).with_context(|| format!("in the mode {mode:#x}"))?;
    }
    ensure!(gl.error() == 0, "OpenGL reports an error");
    println!("{}", gl.renderer());
    Ok(())
}
