//! Saves presented frames for `SCORIA_CAPTURE`.

use std::fs::{File, create_dir_all};
use std::io::BufWriter;
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;
use scoria_rasterizer::Region;

use super::Frames;

fn write(path: &Path, pixels: &[u8], frames: Frames) -> Result<(), png::EncodingError> {
    let order = if matches!(frames.format, vk::Format::B8G8R8A8_SRGB | vk::Format::B8G8R8A8_UNORM) {
        [2, 1, 0]
    } else {
        [0, 1, 2]
    };
    let count = frames.extent.width as usize * frames.extent.height as usize;
    let rgb: Vec<u8> =
        pixels.chunks_exact(4).take(count).flat_map(|pixel| order.map(|channel| pixel[channel])).collect();
    // An earlier run's frames are never overwritten.
    let mut encoder =
        png::Encoder::new(BufWriter::new(File::create_new(path)?), frames.extent.width, frames.extent.height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&rgb)?;
    writer.finish()
}

/// Files are numbered across all swapchains, from the first number that is free.
pub(super) fn save(folder: &Path, memory: Region, frames: Frames) {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    static REPORTED: Once = Once::new();
    let mut paths =
        std::iter::repeat_with(|| folder.join(format!("frame-{:06}.png", NEXT.fetch_add(1, Ordering::Relaxed))));
    let path = paths.find(|path| !path.exists()).unwrap_or_default();
    if let Err(error) = create_dir_all(folder)
        .map_err(Into::into)
        .and_then(|()| memory.with_bytes(|pixels| write(&path, pixels, frames)))
    {
        REPORTED.call_once(|| eprintln!("scoria: SCORIA_CAPTURE cannot write {}: {error}", path.display()));
    }
}
