//! The list of clients, and those that use Vulkan without Zink.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use anyhow::{Result, ensure};
use scoria_tests::Picture;
use scoria_tests::servers::Weston;

use crate::outcome::Outcome;
use crate::runner::{Runner, has_detail};
use crate::{opengl, python};

pub struct Client {
    pub name: &'static str,
    pub run: fn(&Runner) -> Result<Outcome>,
}

const fn client(name: &'static str, run: fn(&Runner) -> Result<Outcome>) -> Client {
    Client { name, run }
}

pub const CLIENTS: &[Client] = &[
    client("vulkaninfo", vulkaninfo),
    client("vkcube", |runner| demo(runner, "vkcube", FRAMES)),
    client("vkcube-wayland", vkcube_on_wayland),
    client("glxinfo", opengl::glxinfo),
    client("gl-polygons", opengl::polygons),
    client("glmark2", opengl::glmark2),
    client("piglit", opengl::piglit),
    client("wgpu", wgpu),
    client("pygfx", pygfx),
    client("sapien", sapien),
    client("chromium", chromium),
    client("vkd3d-triangle", |runner| demo(runner, "vkd3d-triangle", 1)),
    client("vkd3d-gears", |runner| demo(runner, "vkd3d-gears", FRAMES)),
    client("gtk4", gtk),
    client("mpv", |runner| mpv(runner, "yuv420p")),
    client("mpv-10-bit", |runner| mpv(runner, "yuv420p10")),
    client("mpv-12-bit", |runner| mpv(runner, "yuv444p12")),
    client("mpv-p010", |runner| mpv(runner, "p010")),
];

/// Enough screenshots of a short animation that both drivers are caught at the same moment of it.
const FRAMES: usize = 36;
const SCREEN: [u32; 2] = [600, 600];
const CONFORMANCE_OVERRIDE: (&str, &str) = ("SCORIA_CONFORMANCE_OVERRIDE", "1");

fn on_screen(runner: &Runner, command: &mut Command, count: usize) -> Result<Outcome> {
    let pictures = runner.watch(command, count, || runner.server.screenshot(SCREEN))?;
    Ok(Outcome::showing(pictures))
}

/// For a program that takes no arguments.
fn demo(runner: &Runner, program: &str, count: usize) -> Result<Outcome> {
    on_screen(runner, &mut runner.command(program), count)
}

/// For a program that writes `picture.png`.
fn to_file(runner: &Runner, command: &mut Command) -> Result<Outcome> {
    let log = runner.output(command)?;
    let picture = Picture::load(&runner.file("picture.png"))?;
    ensure!(has_detail(&picture), "the picture is blank: {log}");
    Ok(Outcome::showing(vec![picture]))
}

fn vulkaninfo(runner: &Runner) -> Result<Outcome> {
    let text = runner.output(&mut runner.command("vulkaninfo"))?;
    ensure!(text.contains(runner.device), "it does not name the device");
    Ok(Outcome::saying(format!("{} lines", text.lines().count())))
}

fn vkcube_on_wayland(runner: &Runner) -> Result<Outcome> {
    let weston = Weston::start([600, 600]);
    // Older releases have a program for each window system.
    let is_old = std::path::Path::new("/usr/bin/vkcube-wayland").exists();
    let mut command = weston.client(if is_old { "vkcube-wayland" } else { "vkcube" });
    if !is_old {
        command.args(["--wsi", "wayland"]);
    }
    let pictures = runner.watch(&mut runner.on_driver(command), FRAMES, || weston.window())?;
    Ok(Outcome::showing(pictures))
}

/// By both ways of showing wgpu a driver that Khronos has not certified.
fn wgpu(runner: &Runner) -> Result<Outcome> {
    let program = std::env::current_exe()?.with_file_name("wgpu-scene");
    runner.output(runner.command(&program).arg("--flags-from-environment"))?;
    let text = runner.output(runner.command(&program).envs([CONFORMANCE_OVERRIDE]))?;
    Ok(Outcome::saying(text.lines().last().unwrap_or_default()))
}

fn pygfx(runner: &Runner) -> Result<Outcome> {
    let mut command = python::script(runner, "pygfx", include_str!("pygfx_scene.py"))?;
    // Otherwise wgpu falls back to OpenGL, which would hide that it saw no Vulkan device.
    command.env("WGPU_BACKEND_TYPE", "Vulkan");
    to_file(runner, command.envs([CONFORMANCE_OVERRIDE]))
}

fn sapien(runner: &Runner) -> Result<Outcome> {
    let mut command = python::script(runner, "sapien==3.0.3", include_str!("sapien_scene.py"))?;
    to_file(runner, &mut command)
}

fn chromium(runner: &Runner) -> Result<Outcome> {
    std::fs::write(runner.file("page.html"), include_str!("webgl.html"))?;
    let mut command = runner.command("chromium");
    command.args([
        "--headless",
        "--enable-gpu",
        "--use-angle=vulkan",
        "--ignore-gpu-blocklist",
        "--disable-software-rasterizer",
    ]);
    command.args([
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]);
    // Chromium refuses to start as root with its sandbox on.
    let is_root = std::fs::metadata("/proc/self")?.uid() == 0;
    if is_root {
        command.arg("--no-sandbox");
    }
    let profile = runner.file("profile");
    command.arg(format!("--user-data-dir={}", profile.display()));
    command.args(["--window-size=512,512", "--screenshot=picture.png"]);
    command.arg(runner.file("page.html"));
    to_file(runner, &mut command)
}

fn gtk(runner: &Runner) -> Result<Outcome> {
    std::fs::write(runner.file("scene.node"), include_str!("gtk.node"))?;
    let mut command = runner.command("gtk4-rendernode-tool");
    command.args(["render", "--renderer=vulkan", "scene.node", "picture.png"]);
    command.env("GDK_VULKAN_DEVICE", "0");
    to_file(runner, &mut command)
}

fn mpv(runner: &Runner, pixel_format: &str) -> Result<Outcome> {
    let mut command = runner.command("mpv");
    command.args([
        "--no-config",
        "--vo=gpu-next",
        "--gpu-api=vulkan",
        "--gpu-sw=yes",
        "--pause",
        "--osc=no",
        "--osd-level=0",
    ]);
    command.arg(format!("--vf=format={pixel_format}"));
    command.args([
        "--scale=ewa_lanczos",
        "--geometry=600x450+0+0",
        "av://lavfi:testsrc2=size=320x240",
    ]);
    let mut outcome = on_screen(runner, &mut command, 4)?;
    // A 12-bit video that has lost half of its bits is still within the usual tolerance.
    outcome.tolerance = Some(3);
    Ok(outcome)
}
