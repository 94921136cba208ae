//! Copies, clears, blits and resolves. Most are so quick that a frame repeats them.

use ash::vk::{self, Filter, Format, FormatFeatureFlags};

use super::{Case, SIZE, displayed, label, showing};
use crate::painting::{Canvas, waves};
use crate::scenes::Workload;
use crate::scenes::frames::screen_graphics;
use crate::{Buffer, Feature, Gpu, Image, ImageDesc, Pass, RGBA8, Recorder};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
const SRGB: Format = Format::R8G8B8A8_SRGB;
const HALVES: Format = Format::R16G16B16A16_SFLOAT;
const REPEATS: u32 = 8;

fn repeated(command: impl Fn(&Recorder)) -> impl Fn(&Recorder) {
    move |cmd| {
        for _ in 0..REPEATS {
            command(cmd);
        }
    }
}

fn blank(gpu: &Gpu, format: Format) -> Image {
    gpu.image(ImageDesc::texture(format, SIZE))
}

fn wavy(gpu: &Gpu, format: Format) -> Image {
    gpu.painted(ImageDesc::texture(format, SIZE), |uv, _| waves(uv, 0))
}

fn wavy_bytes(format: Format) -> Vec<u8> {
    Canvas::new(SIZE, |uv| waves(uv, 0))
        .into_levels(format, 1)
        .concat()
}

fn upload(gpu: &Gpu, format: Format) -> Workload {
    let source = gpu.buffer(&wavy_bytes(format));
    let target = blank(gpu, format);
    showing(
        target,
        repeated(move |cmd| cmd.copy_to_image(source, target, target.desc.copy_region(0))),
    )
}

/// Fills an atlas in squares of 32 texels, each with a command and a barrier of its own.
fn upload_pieces(gpu: &Gpu) -> Workload {
    const PIECE: u32 = 32;
    let source = gpu.buffer(&wavy_bytes(RGBA8));
    let target = blank(gpu, RGBA8);
    let mut regions = Vec::new();
    for y in (0..SIZE[1]).step_by(PIECE as usize) {
        for x in (0..SIZE[0]).step_by(PIECE as usize) {
            let mut region = target.desc.copy_region(0).buffer_row_length(SIZE[0]);
            region.buffer_offset = u64::from(4 * (y * SIZE[0] + x));
            region.image_offset.x = x as i32;
            region.image_offset.y = y as i32;
            region.image_extent.width = PIECE;
            region.image_extent.height = PIECE;
            regions.push(region);
        }
    }
    showing(target, move |cmd| {
        for &region in &regions {
            cmd.copy_to_image(source, target, region);
        }
    })
}

/// The picture is of a buffer that holds an image's texels.
fn showing_buffer(
    buffer: Buffer,
    format: Format,
    commands: impl Fn(&Recorder) + 'static,
) -> Workload {
    Workload::new(commands, move |gpu| {
        let image = blank(gpu, format);
        gpu.run(|cmd| cmd.copy_to_image(buffer, image, image.desc.copy_region(0)));
        displayed(gpu, image)
    })
}

fn download(gpu: &Gpu, format: Format) -> Workload {
    let source = wavy(gpu, format);
    let target = gpu.zeroed_words(wavy_bytes(format).len() / 4);
    let copy = move |cmd: &Recorder| cmd.copy_to_buffer(source, target, source.desc.copy_region(0));
    showing_buffer(target, format, repeated(copy))
}

fn copy_buffer(gpu: &Gpu) -> Workload {
    let source = gpu.buffer(&wavy_bytes(HALVES));
    let target = gpu.zeroed_words(source.size as usize / 4);
    showing_buffer(
        target,
        HALVES,
        repeated(move |cmd| cmd.copy_buffer(source, 0..source.size, target, 0)),
    )
}

fn copy_image(gpu: &Gpu, format: Format) -> Workload {
    let source = wavy(gpu, format);
    let target = blank(gpu, format);
    let region = vk::ImageCopy::default()
        .src_subresource(source.desc.level(0))
        .dst_subresource(target.desc.level(0))
        .extent(source.desc.extent(0));
    let copy = move |cmd: &Recorder| {
        // SAFETY: the command buffer is recording, and the two images are alike.
        unsafe {
            cmd.gpu.device.cmd_copy_image(
                cmd.raw,
                source.raw,
                GENERAL,
                target.raw,
                GENERAL,
                &[region],
            );
        };
        cmd.barrier();
    };
    showing(target, repeated(copy))
}

fn clear(gpu: &Gpu, format: Format) -> Workload {
    let target = blank(gpu, format);
    let ranges = [target.desc.whole()];
    let color = vk::ClearColorValue {
        float32: [0.2, 0.4, 0.6, 1.0],
    };
    let depth = vk::ClearDepthStencilValue {
        depth: 0.7,
        stencil: 3,
    };
    let clear = move |cmd: &Recorder| {
        let device = &cmd.gpu.device;
        // SAFETY: the command buffer is recording, and the command suits the format.
        unsafe {
            if target.desc.aspects() == vk::ImageAspectFlags::COLOR {
                device.cmd_clear_color_image(cmd.raw, target.raw, GENERAL, &color, &ranges);
            } else {
                device.cmd_clear_depth_stencil_image(cmd.raw, target.raw, GENERAL, &depth, &ranges);
            }
        }
        cmd.barrier();
    };
    showing(target, repeated(clear))
}

fn clear_by_pass(gpu: &Gpu) -> Workload {
    let target = gpu.attachment(RGBA8, SIZE);
    let pass = Pass {
        clear_color: Some([0.2, 0.4, 0.6, 1.0]),
        ..Pass::new(&[target], Some(gpu.attachment(Format::D32_SFLOAT, SIZE)))
    };
    showing(target, repeated(move |cmd| cmd.render(&pass, || {})))
}

fn blit_case(name: &str, [from, to]: [Format; 2], side: u32, filter: Filter) -> Case {
    Case::new(format!("blit {name}"), move |gpu| {
        let source = wavy(gpu, from);
        let target = gpu.image(ImageDesc::texture(to, [side; 2]));
        showing(target, move |cmd| cmd.blit(source, 0, target, 0, filter))
    })
}

/// The picture is of the third level.
fn mipmaps(gpu: &Gpu, format: Format) -> Workload {
    let image = gpu.image(ImageDesc::mipmapped(format, SIZE));
    gpu.upload(image, 0, &wavy_bytes(format));
    let commands = move |cmd: &Recorder| {
        for level in 1..image.desc.levels {
            cmd.blit(image, level - 1, image, level, Filter::LINEAR);
        }
    };
    Workload::new(commands, move |gpu| {
        let display = blank(gpu, RGBA8);
        gpu.run(|cmd| cmd.blit(image, 2, display, 0, Filter::NEAREST));
        gpu.picture(display)
    })
}

fn resolve(gpu: &Gpu, format: Format) -> Workload {
    let source = gpu.multisampled_attachment(format, SIZE, 4);
    let pass = Pass::new(&[source], None);
    let shader = "void main() { result = vec4(uv, 0.4 + 0.05 * gl_SampleID, 1.0); }";
    let program = gpu.program(&screen_graphics(&pass, shader));
    gpu.run(|cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.draw(0..3);
        });
    });
    let target = gpu.attachment(format, SIZE);
    let region = vk::ImageResolve::default()
        .src_subresource(source.desc.level(0))
        .dst_subresource(target.desc.level(0))
        .extent(source.desc.extent(0));
    showing(target, move |cmd| {
        // SAFETY: the command buffer is recording, and the two images differ only in their samples.
        unsafe {
            cmd.gpu.device.cmd_resolve_image(
                cmd.raw,
                source.raw,
                GENERAL,
                target.raw,
                GENERAL,
                &[region],
            );
        };
        cmd.barrier();
    })
}

fn format_case(name: &str, format: Format, build: fn(&Gpu, Format) -> Workload) -> Case {
    let case = Case::new(format!("{name} {}", label(format)), move |gpu| {
        build(gpu, format)
    });
    case.using(format, FormatFeatureFlags::TRANSFER_DST)
}

pub fn cases() -> Vec<Case> {
    let copies = |format: Format| {
        [
            format_case("buffer to image", format, upload),
            format_case("image to buffer", format, download),
            format_case("copy image", format, copy_image),
        ]
    };
    let mut cases = Vec::new();
    for format in [Format::R8_UNORM, RGBA8, HALVES, Format::D24_UNORM_S8_UINT] {
        cases.extend(copies(format));
        cases.push(format_case("clear", format, clear));
    }
    for format in [Format::BC1_RGB_UNORM_BLOCK, Format::BC7_UNORM_BLOCK] {
        cases.extend(copies(format).map(|case| case.needing(Feature::BlockCompression)));
    }
    cases.extend([
        Case::new("buffer to image in pieces".to_owned(), upload_pieces),
        Case::new("copy buffer".to_owned(), copy_buffer),
        Case::new("clear by an empty pass".to_owned(), clear_by_pass),
        blit_case("same size", [RGBA8; 2], SIZE[0], Filter::NEAREST),
        blit_case(
            "to bgra",
            [RGBA8, Format::B8G8R8A8_UNORM],
            SIZE[0],
            Filter::NEAREST,
        ),
        blit_case("halves to srgb", [HALVES, SRGB], SIZE[0], Filter::NEAREST),
        blit_case("up, nearest", [RGBA8; 2], 1024, Filter::NEAREST),
        blit_case("up, linear", [RGBA8; 2], 800, Filter::LINEAR),
        blit_case("down, linear", [RGBA8; 2], 400, Filter::LINEAR),
    ]);
    for format in [RGBA8, SRGB, HALVES] {
        cases.push(format_case("blit mipmaps", format, mipmaps));
        cases.push(format_case("resolve", format, resolve).needing(Feature::SampleRateShading));
    }
    cases
}
