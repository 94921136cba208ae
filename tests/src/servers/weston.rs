//! A private, headless Wayland compositor with a bare desktop.

use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};

use super::{Process, eventually};
use crate::Picture;

const SOCKET: &str = "wayland-test";
const BACKGROUND: [u8; 4] = [255, 0, 255, 255];
const SETTINGS: &str =
    "[shell]\nbackground-color=0xffff00ff\npanel-position=none\nstartup-animation=none\n";

pub struct Weston {
    server: Option<Process>,
    folder: tempfile::TempDir,
}

impl Weston {
    pub fn start([width, height]: [u32; 2]) -> Self {
        let mut weston = Weston {
            server: None,
            folder: tempfile::tempdir().unwrap(),
        };
        let mut command = weston.client("weston");
        // Screenshots need the debug protocol.
        command.args(["--backend=headless-backend.so", "--use-pixman", "--debug"]);
        let settings = weston.folder.path().join("weston.ini");
        std::fs::write(&settings, SETTINGS).unwrap();
        command.arg(format!("--config={}", settings.display()));
        command.args([
            format!("--socket={SOCKET}"),
            format!("--width={width}"),
            format!("--height={height}"),
        ]);
        let server = command.stderr(Stdio::null()).spawn().expect("weston");
        weston.server = Some(Process(server));
        weston.connect();
        weston
    }

    pub fn connect(&self) -> UnixStream {
        eventually("Weston listens", || {
            UnixStream::connect(self.folder.path().join(SOCKET)).ok()
        })
    }

    /// A command that runs `program` on this compositor.
    pub fn client(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .env("XDG_RUNTIME_DIR", self.folder.path())
            .env("WAYLAND_DISPLAY", SOCKET)
            .env_remove("DISPLAY");
        command
    }

    /// The part of the screen that is not background.
    pub fn window(&self) -> Picture {
        let screen = self.screenshot();
        let [width, height] = screen.size;
        let mut shown = Vec::new();
        for y in 0..height {
            for x in 0..width {
                if screen.at(x, y) != BACKGROUND {
                    shown.push([x, y]);
                }
            }
        }
        let size = match (shown.first(), shown.last()) {
            (Some(&[left, top]), Some(&[right, bottom])) => [
                (right + 1).saturating_sub(left),
                (bottom + 1).saturating_sub(top),
            ],
            _ => [0, 0],
        };
        let pixels = shown.into_iter().map(|[x, y]| screen.at(x, y)).collect();
        Picture { size, pixels }
    }

    fn screenshot(&self) -> Picture {
        let folder = tempfile::tempdir().unwrap();
        let mut command = self.client("weston-screenshooter");
        command.current_dir(folder.path());
        command.env("XDG_PICTURES_DIR", folder.path());
        let status = command.status().unwrap();
        assert!(status.success());
        let mut files = folder.path().read_dir().unwrap();
        let file = files.next().expect("a screenshot").unwrap();
        Picture::load(&file.path()).unwrap()
    }

    pub fn kill(&mut self) {
        self.server = None;
    }
}
