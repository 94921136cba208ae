//! Holds wireframe, conservative rasterization, depth bias, multisampling and compute to their definitions, through wgpu.
//! Prints the adapter if all is right.

mod context;

use anyhow::{Result, ensure};

use crate::context::{Context, Options, SIDE};

/// `expected` gives the red of each pixel, or `None` where that is left open.
fn check_colour(
    context: &Context,
    what: &str,
    options: &Options,
    expected: fn(u32, u32) -> Option<u32>,
) -> Result<()> {
    let drawn = context.draw(options);
    let pixels = context.read_texture(&drawn.colour)?;
    for y in 0..SIDE {
        for x in 0..SIDE {
            let red = pixels.at(x, y) & 0xff;
            if let Some(expected) = expected(x, y) {
                ensure!(red.abs_diff(expected) <= 1, "{what}: ({x}, {y}) is {red}");
            }
        }
    }
    Ok(())
}

fn check_wireframe(context: &Context) -> Result<()> {
    let mut options = Options::default();
    options.primitive.polygon_mode = wgpu::PolygonMode::Line;
    check_colour(context, "wireframe", &options, wireframe_red)
}

fn wireframe_red(x: u32, y: u32) -> Option<u32> {
    let is_outer_column = [8, 40].contains(&x);
    let is_outer_row = [8, 24].contains(&y);
    let is_inner_column = (9..40).contains(&x);
    let is_inner_row = (9..24).contains(&y);
    let off_diagonal = (y as f32 - 24.0 + (x as f32 - 8.25) * 16.0 / 31.5).abs();

    let is_outline = (is_outer_column && is_inner_row) || (is_outer_row && is_inner_column);
    let is_diagonal = off_diagonal < 0.4 && is_inner_column;
    let is_corner = is_outer_column && is_outer_row;
    if is_outline || is_diagonal {
        Some(255)
    } else if off_diagonal < 1.0 || is_corner {
        None
    } else {
        Some(0)
    }
}

fn check_conservative(context: &Context) -> Result<()> {
    let mut options = Options::default();
    options.primitive.conservative = true;
    check_colour(context, "conservative", &options, conservative_red)
}

fn conservative_red(x: u32, y: u32) -> Option<u32> {
    let is_touched = (8..=40).contains(&x) && (8..=24).contains(&y);
    Some(if is_touched { 255 } else { 0 })
}

fn check_multisampling(context: &Context) -> Result<()> {
    let options = Options {
        is_multisampled: true,
        ..Default::default()
    };
    check_colour(context, "multisampling", &options, multisampled_red)
}

fn multisampled_red(x: u32, y: u32) -> Option<u32> {
    let samples = [
        [0.375, 0.125],
        [0.875, 0.375],
        [0.125, 0.625],
        [0.625, 0.875],
    ];
    let is_inside = |[dx, dy]: &[f32; 2]| {
        (8.75..40.25).contains(&(x as f32 + dx)) && (8.5..24.5).contains(&(y as f32 + dy))
    };
    let covered = samples.into_iter().filter(is_inside).count() as u32;
    Some(255 * covered / 4)
}

fn check_bias(context: &Context) -> Result<()> {
    for slope_scale in [2.0, -1.0] {
        let options = Options {
            bias: wgpu::DepthBiasState {
                constant: 1 << 15,
                slope_scale,
                clamp: 0.0,
            },
            ..Default::default()
        };
        let drawn = context.draw(&options);
        let depths = context.read_texture(&drawn.depth)?;
        let depth = f32::from_bits(depths.at(20, 12));
        let unbiased = 0.25 + 20.5 / 256.0;
        // Depths from a quarter to a half have a resolution of 2⁻²⁵.
        let bias = slope_scale / 256.0 + 1.0 / 1024.0;
        ensure!(
            (depth - (unbiased + bias)).abs() < 1e-6,
            "with the slope factor {slope_scale}, the biased depth is {depth}"
        );
    }
    Ok(())
}

fn check_compute(context: &Context) -> Result<()> {
    let expected: Vec<u32> = (0..SIDE * SIDE).map(|number| number * number).collect();
    ensure!(context.squares()? == expected, "the squares are wrong");
    Ok(())
}

fn main() -> Result<()> {
    let mut descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..Default::default()
    };
    if std::env::args().any(|argument| argument == "--flags-from-environment") {
        descriptor.flags = descriptor.flags.with_env();
    }
    let instance = wgpu::Instance::new(&descriptor);
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let context = Context::new(&adapter)?;
    let name = adapter.get_info().name;
    check_wireframe(&context)?;
    check_multisampling(&context)?;
    check_bias(&context)?;
    check_compute(&context)?;
    if name.starts_with("llvmpipe") {
        println!("{name}, without conservative rasterization");
    } else {
        check_conservative(&context)?;
        println!("{name}");
    }
    Ok(())
}
