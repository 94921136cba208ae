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
        weston.server = Some(Process(
            command.stderr(Stdio::null()).spawn().expect("weston"),
        ));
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
        let [columns, rows] = screen.size.map(|size| 0..size);
        let places = rows.flat_map(|y| columns.clone().map(move |x| [x, y]));
        let shown: Vec<[u32; 2]> = places
            .filter(|&[x, y]| screen.at(x, y) != BACKGROUND)
            .collect();
        let size = [0, 1].map(|axis| {
            shown
                .last()
                .map_or(0, |last| (last[axis] + 1).saturating_sub(shown[0][axis]))
        });
        Picture {
            size,
            pixels: shown.into_iter().map(|[x, y]| screen.at(x, y)).collect(),
        }
    }

    fn screenshot(&self) -> Picture {
        let folder = tempfile::tempdir().unwrap();
        let mut command = self.client("weston-screenshooter");
        assert!(
            command
                .current_dir(folder.path())
                .env("XDG_PICTURES_DIR", folder.path())
                .status()
                .unwrap()
                .success()
        );
        Picture::load(
            &folder
                .path()
                .read_dir()
                .unwrap()
                .next()
                .expect("a screenshot")
                .unwrap()
                .path(),
        )
        .unwrap()
    }

    pub fn kill(&mut self) {
        self.server = None;
    }
}
