//! The refresh rate of the display that shows a window, from RandR.

use std::error::Error;
use std::time::Duration;

use x11rb::protocol::randr::{ConnectionExt as _, ModeFlag, ModeInfo};
use x11rb::protocol::xproto::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

/// A mode that claims to be slower than this is not believed.
const LONGEST_PERIOD: Duration = Duration::from_secs(1);

/// Gives `None` for a mode with no timings, which is what a virtual framebuffer has.
fn period_of(mode: &ModeInfo) -> Option<Duration> {
    let mut dots = f64::from(mode.htotal) * f64::from(mode.vtotal);
    if mode.mode_flags.contains(ModeFlag::DOUBLE_SCAN) {
        dots *= 2.0;
    }
    if mode.mode_flags.contains(ModeFlag::INTERLACE) {
        dots /= 2.0;
    }
    let period = Duration::try_from_secs_f64(dots / f64::from(mode.dot_clock)).ok()?;
    (!period.is_zero() && period <= LONGEST_PERIOD).then_some(period)
}

/// How long a stretch two ranges share. Each is a start and a length.
fn overlap(first: (i16, u16), second: (i16, u16)) -> i64 {
    let end = |(start, length): (i16, u16)| i64::from(start) + i64::from(length);
    let shared_start = i64::from(first.0.max(second.0));
    let shared_end = end(first).min(end(second));
    (shared_end - shared_start).max(0)
}

/// Of the display that has most of the window.
pub fn period(connection: &XCBConnection, window: u32) -> Result<Option<Duration>, Box<dyn Error>> {
    let resources = connection
        .randr_get_screen_resources_current(window)?
        .reply()?;
    if resources.modes.iter().all(|mode| period_of(mode).is_none()) {
        return Ok(None);
    }
    let size = connection.get_geometry(window)?.reply()?;
    let place = connection
        .translate_coordinates(window, size.root, 0, 0)?
        .reply()?;
    let mut largest_area = 0;
    let mut period = None;
    for &crtc in &resources.crtcs {
        let display = connection
            .randr_get_crtc_info(crtc, resources.config_timestamp)?
            .reply()?;
        let width = overlap((place.dst_x, size.width), (display.x, display.width));
        let height = overlap((place.dst_y, size.height), (display.y, display.height));
        let area = width * height;
        let mode = resources.modes.iter().find(|mode| mode.id == display.mode);
        let display_period = mode.and_then(period_of);
        if display_period.is_some() && area >= largest_area {
            largest_area = area;
            period = display_period;
        }
    }
    Ok(period)
}
