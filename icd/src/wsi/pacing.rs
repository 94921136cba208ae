//! Holds FIFO frames to a refresh rate, so that an application which draws without pause does not take every core.

use std::time::{Duration, Instant};

/// A window may move to another display, and a display may change its mode.
const PERIOD_LIFETIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pacing {
    Off,
    /// By the display that shows the window, if there is one.
    Display,
    Period(Duration),
}

#[derive(Default)]
pub(super) struct Pacer {
    /// The earliest time for the next frame.
    next: Option<Instant>,
    display_period: Option<Duration>,
    asked_display: Option<Instant>,
}

impl Pacer {
    /// Sleeps until a period has passed since the last frame was due. A frame that is late is not held back.
    pub fn wait_for_turn(
        &mut self,
        pacing: Pacing,
        ask_display: impl FnOnce() -> Option<Duration>,
    ) {
        let period = match pacing {
            Pacing::Off => None,
            Pacing::Display => self.display_period(ask_display),
            Pacing::Period(period) => Some(period),
        };
        let Some(period) = period else { return };
        let now = Instant::now();
        let due = self.next.map_or(now, |next| next.max(now));
        std::thread::sleep(due - now);
        self.next = Some(due + period);
    }

    fn display_period(
        &mut self,
        ask_display: impl FnOnce() -> Option<Duration>,
    ) -> Option<Duration> {
        let age = self.asked_display.map(|time| time.elapsed());
        if age.is_none_or(|age| age > PERIOD_LIFETIME) {
            self.display_period = ask_display();
            self.asked_display = Some(Instant::now());
        }
        self.display_period
    }
}
