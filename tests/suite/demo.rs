//! The demo, which is also the test that pictures do not depend on the back end or the number of threads.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;

use scoria_tests::Picture;
use scoria_tests::sameness::back_ends;
use scoria_tests::servers::Process;

use crate::support::{client, eventually, run, xvfb};

const DEMO: &str = env!("CARGO_BIN_EXE_demo");
const SMALL: [&str; 6] = ["--width", "320", "--height", "180", "--detail", "16"];

fn render(arguments: &[&str], variables: &[(&str, &str)]) -> Picture {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut command = client(DEMO);
    command
        .args(SMALL)
        .args(["--frames", "1", "--output"])
        .arg(file.path())
        .args(arguments);
    let output = run(command.envs(variables.iter().copied()));
    assert!(
        output.stdout.starts_with("Device: ") && output.stdout.contains("Frame time: "),
        "{}",
        output.stdout
    );
    assert!(!output.stdout.contains("VUID"), "{}", output.stdout);
    assert!(!output.stderr.contains("scoria:"), "{}", output.stderr);
    Picture::load(file.path()).unwrap()
}

/// The share of the picture that has the teal of the knot.
fn teal_share(picture: &Picture) -> f64 {
    let is_teal = |[red, green, _, _]: &&[u8; 4]| i32::from(*green) - i32::from(*red) > 40;
    picture.pixels.iter().filter(is_teal).count() as f64 / picture.pixels.len() as f64
}

#[test]
fn the_picture_is_identical_for_every_back_end_and_thread_count() {
    let reference = render(
        &[],
        &[("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")],
    );
    assert!(teal_share(&reference) > 0.03, "the knot is missing");
    for back_end in back_ends() {
        for threads in ["1", "2", "7"] {
            let picture = render(
                &[],
                &[("SCORIA_BACKEND", back_end), ("SCORIA_THREADS", threads)],
            );
            let share = picture.share_differing(&reference, 0);
            assert!(
                share == 0.0,
                "{back_end} on {threads} threads changes {:.3}% of the pixels",
                share * 100.0
            );
        }
    }
}

#[test]
fn the_picture_is_identical_without_a_loader() {
    assert!(render(&["--no-loader"], &[]) == render(&[], &[]));
}

#[test]
fn flags_change_the_coverage_and_the_shadows() {
    let teal = |arguments: &[&str]| teal_share(&render(arguments, &[]));
    let plain = render(&[], &[]);
    let filled = teal_share(&plain);
    let points = teal(&["--polygon-mode", "point", "--point-size", "1"]);
    assert!(points < teal(&["--polygon-mode", "line"]));
    assert!(teal(&["--polygon-mode", "line"]) < filled);
    assert!(teal(&["--conservative", "under"]) < filled);
    let sky = |picture: &Picture| {
        picture
            .pixels
            .iter()
            .filter(|pixel| **pixel == plain.pixels[0])
            .count()
    };
    let overestimated = render(&["--conservative", "over", "--extra-size", "2"], &[]);
    assert!(sky(&overestimated) < sky(&plain));
    assert!(sky(&render(&["--polygon-mode", "rectangle"], &[])) < sky(&plain));
    let brightness = |picture: &Picture| {
        picture
            .pixels
            .iter()
            .map(|pixel| u64::from(pixel[1]))
            .sum::<u64>()
    };
    assert!(
        brightness(&render(&["--no-bias"], &[])) < brightness(&plain),
        "with no bias the knot shadows itself"
    );
}

#[test]
fn the_window_turns_resizes_and_takes_keys() {
    let server = xvfb(true);
    let xdotool = |arguments: &[&str]| run(server.client("xdotool").args(arguments));
    let mut command = server.client(DEMO);
    command.args(SMALL).arg("--window").stdout(Stdio::piped());
    let mut demo = Process(command.spawn().unwrap());
    let knot = |size| {
        let screen = server.screenshot(size);
        (teal_share(&screen) > 0.03).then_some(screen)
    };
    let first = eventually("the knot appears", || knot([320, 180]));
    eventually("the knot turns", || {
        knot([320, 180]).filter(|screen| screen.share_differing(&first, 8) > 0.01)
    });

    let search = ["search", "--name", "Scoria demo"].as_slice();
    let resize = ["windowsize", "%1", "400", "300"].as_slice();
    let focus = ["windowfocus", "--sync", "%1"].as_slice();
    xdotool(&[search, resize, focus].concat());
    eventually("the picture fills the larger window", || {
        knot([400, 300]).filter(|screen| screen.at(399, 299)[0] > 0)
    });
    xdotool(&["key", "p", "b"]);
    let mut lines = BufReader::new(demo.0.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let changes: Vec<_> = lines
        .by_ref()
        .filter(|line| line.starts_with("Polygon mode"))
        .take(2)
        .collect();
    assert_eq!(
        changes.last().unwrap(),
        "Polygon mode: Line, conservative: Off, bias: off"
    );
    xdotool(&["key", "q"]);
    assert!(lines.any(|line| line.starts_with("Frame time: ")));
    assert!(demo.0.wait().unwrap().success());
}

/// `glslangValidator -g` keeps the source in the module, which makes this check independent of its version.
#[test]
fn the_committed_spirv_was_compiled_from_the_committed_glsl() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/bin/demo/shaders");
    for name in ["shadow.vert", "lit.vert", "lit.frag"] {
        let mut source = std::fs::read(folder.join(name)).unwrap();
        let module = std::fs::read(folder.join(format!("{name}.spv"))).unwrap();
        source.push(0);
        let is_fresh = module.windows(source.len()).any(|window| window == source);
        assert!(
            is_fresh,
            "in {}, run: glslangValidator -V -g {name} -o {name}.spv",
            folder.display()
        );
    }
}
