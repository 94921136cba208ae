//! Saves presented frames for `SCORIA_CAPTURE`.

use std::error::Error;
use std::fs::{File, create_dir_all};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use scoria_runtime::say_once;

use super::damage::Area;
use super::output::Frames;
use super::pixels::{Converter, Layout};

fn encode(pixels: &[u8], frames: Frames) -> Result<Vec<u8>, png::EncodingError> {
    let row_bytes = frames.extent.width as usize * Layout::RGB8.bytes;
    let mut rgb = vec![0; row_bytes * frames.extent.height as usize];
    let converter = Converter::new(frames.layout, Layout::RGB8, true);
    let area = Area::whole(frames.extent);
    converter.convert(area, pixels, frames.row_bytes(), &mut rgb, row_bytes);
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, frames.extent.width, frames.extent.height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&rgb)?;
    writer.finish()?;
    Ok(file)
}

/// Files are numbered across all swapchains. A number that another run has taken is passed over.
fn create_next(folder: &Path) -> io::Result<File> {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    create_dir_all(folder)?;
    loop {
        let number = NEXT.fetch_add(1, Ordering::Relaxed);
        match File::create_new(folder.join(format!("frame-{number:06}.png"))) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            other => return other,
        }
    }
}

fn write(folder: &Path, pixels: &[u8], frames: Frames) -> Result<(), Box<dyn Error>> {
    // Encoded first, so that a process which ends meanwhile leaves no half of a file.
    let contents = encode(pixels, frames)?;
    let mut file = create_next(folder)?;
    file.write_all(&contents)?;
    Ok(())
}

pub(super) fn save(folder: &Path, pixels: &[u8], frames: Frames) {
    if let Err(error) = write(folder, pixels, frames) {
        let folder = folder.display();
        let message = format!("SCORIA_CAPTURE cannot write to {folder}: {error}");
        say_once("SCORIA_CAPTURE", &message);
    }
}
