//! What the tests share: the driver under test, and short ways to run a shader.

use std::ffi::CStr;
use std::fmt::Debug;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use ash::vk;
use bytemuck::Pod;
use scoria_tests::servers::Xvfb;
pub use scoria_tests::servers::eventually;
use scoria_tests::{
    Feature, Gpu, Graphics, Instance, InstanceOptions, Pass, RGBA32F, Resource, glsl, loader,
};

/// The manifest of the driver under test. The first call points this process's loader at it.
pub fn manifest() -> &'static Path {
    static MANIFEST: OnceLock<PathBuf> = OnceLock::new();
    MANIFEST.get_or_init(|| {
        let manifest =
            std::env::var_os("SCORIA_TEST_DRIVER").map_or_else(build_scoria, PathBuf::from);
        // SAFETY: Rust's own accesses to the environment take a lock, and every test passes through here before it
        // loads C code that could read it.
        unsafe {
            std::env::set_var("SCORIA_TEST_DRIVER", &manifest);
            std::env::set_var("VK_ICD_FILENAMES", &manifest);
            std::env::remove_var("VK_DRIVER_FILES");
            std::env::set_var("NODEVICE_SELECT", "1");
            if std::env::var_os("SCORIA_VERIFY").is_none() {
                std::env::set_var("SCORIA_VERIFY", "1");
            }
        }
        manifest
    })
}

/// Lets a plain `cargo test` work.
fn build_scoria() -> PathBuf {
    run(Command::new(env!("CARGO")).args(["xtask", "build"]))
        .stdout
        .trim()
        .into()
}

pub fn entry() -> ash::Entry {
    manifest();
    loader::system().unwrap()
}

/// A device with `features`. Dropping it fails the test if the validation layer or the driver has said anything.
pub fn gpu(features: &[Feature]) -> Gpu {
    gpu_with_extensions(&[], features)
}

pub fn gpu_with_extensions(extensions: &[&CStr], features: &[Feature]) -> Gpu {
    let options = InstanceOptions {
        validation_layer: layer_knows(features),
        messenger: true,
        extensions,
    };
    Gpu::new(Instance::new(entry(), options).unwrap(), features).unwrap()
}

/// A device that hears only the driver's own messages.
pub fn gpu_without_layer(features: &[Feature]) -> Gpu {
    let options = InstanceOptions {
        messenger: true,
        ..Default::default()
    };
    Gpu::new(Instance::new(entry(), options).unwrap(), features).unwrap()
}

/// Whether the installed validation layer is new enough for `features`.
pub fn layer_knows(features: &[Feature]) -> bool {
    if std::env::var_os("SCORIA_TEST_NO_LAYER").is_some() {
        return false;
    }
    let version = Instance::validation_layer_version(&entry())
        .expect("the Khronos validation layer is not installed");
    features
        .iter()
        .all(|feature| feature.first_layer_version() <= version)
}

/// The seeds of a property test. `SCORIA_TEST_SEEDS=FIRST..END` replaces them, to search further or to repeat one.
pub fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("SCORIA_TEST_SEEDS") else {
        return usual;
    };
    let (first, end) = text
        .split_once("..")
        .expect("SCORIA_TEST_SEEDS has the form FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

/// A command that runs `program` on the driver under test.
pub fn client(program: &str) -> Command {
    manifest();
    Command::new(program)
}

pub struct Output {
    pub stdout: String,
    pub stderr: String,
}

/// Runs `command`, which must succeed.
pub fn run(command: &mut Command) -> Output {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(
        output.status.success(),
        "{command:?} failed ({})\n{stdout}\n{stderr}",
        output.status
    );
    Output { stdout, stderr }
}

/// Runs `body` in a new process with `variables` set, and returns its standard error.
///
/// The child runs the calling test from its start and exits after the first `body` that it meets. So several calls
/// in one test must pass the same body, which may read the variables.
pub fn in_child(variables: &[(&str, &str)], body: impl FnOnce()) -> String {
    const FINISHED: &str = "the child finished its body";
    if std::env::var_os("SCORIA_TEST_CHILD").is_some() {
        body();
        println!("{FINISHED}");
        std::process::exit(0);
    }
    let test = std::thread::current()
        .name()
        .expect("the harness names each test's thread")
        .to_owned();
    let mut command = client(std::env::current_exe().unwrap().to_str().unwrap());
    command
        .args(["--exact", &test, "--nocapture"])
        .env("SCORIA_TEST_CHILD", "1")
        .envs(variables.iter().copied());
    let output = run(&mut command);
    assert!(
        output.stdout.contains(FINISHED),
        "the child did not run {test}"
    );
    output.stderr
}

/// Runs a compute shader on `resources`, bound in order.
pub fn dispatch(gpu: &Gpu, source: &str, resources: &[Resource], groups: [u32; 3]) {
    gpu.run(|cmd| {
        let set = gpu.descriptors(resources);
        cmd.bind(&gpu.compute_program(&glsl::compute(source), &[set], &[]));
        cmd.dispatch(groups);
    });
}

/// Runs the GLSL function `T f(T x)` of `source` on each input, side by side in the same workgroups.
pub fn map<T: Pod>(gpu: &Gpu, glsl_type: &str, source: &str, inputs: &[T]) -> Vec<T> {
    let shader = format!(
        "layout(local_size_x = 32) in;
        layout(binding = 0) buffer Values {{ {glsl_type} values[]; }};
        {source}
        void main() {{
            uint index = gl_GlobalInvocationID.x;
            if (index < values.length()) values[index] = f(values[index]);
        }}"
    );
    gpu.scope(|| {
        let values = gpu.buffer(inputs);
        let groups = inputs.len().div_ceil(32) as u32;
        dispatch(gpu, &shader, &[Resource::Storage(values)], [groups, 1, 1]);
        values.read()
    })
}

/// Draws one full-screen triangle. The shader's `source` can read `vec2 uv` and writes `vec4 result`.
pub fn full_screen(pass: &Pass, source: &str) -> Graphics {
    let interface = "layout(location = 0) in vec2 uv; layout(location = 0) out vec4 result;";
    Graphics::new(
        pass,
        glsl::full_screen_vertex(),
        glsl::fragment(&format!("{interface}\n{source}")),
    )
}

/// Runs the pass of `graphics` with one draw of this many vertices.
pub fn draw(gpu: &Gpu, graphics: &Graphics, vertices: u32) {
    gpu.run(|cmd| {
        let program = gpu.program(graphics);
        cmd.render(&graphics.pass, || {
            cmd.bind(&program);
            cmd.draw(0..vertices);
        });
    });
}

/// The `result` of a [`full_screen`] shader at each pixel.
pub fn shade(gpu: &Gpu, size: [u32; 2], source: &str, resources: &[Resource]) -> Vec<[f32; 4]> {
    gpu.scope(|| {
        let target = gpu.attachment(RGBA32F, size);
        let mut graphics = full_screen(&Pass::new(&[target], None), source);
        if !resources.is_empty() {
            graphics.sets.push(gpu.descriptors(resources));
        }
        draw(gpu, &graphics, 3);
        gpu.read(target)
    })
}

/// The coordinates of each pixel, row by row.
pub fn pixels([width, height]: [u32; 2]) -> impl Iterator<Item = (u32, u32)> {
    (0..height).flat_map(move |y| (0..width).map(move |x| (x, y)))
}

#[track_caller]
pub fn assert_pixels<T: PartialEq + Debug>(
    got: &[T],
    size: [u32; 2],
    expected: impl Fn(u32, u32) -> T,
) {
    assert_eq!(got.len() as u32, size[0] * size[1]);
    for ((x, y), got) in pixels(size).zip(got) {
        assert_eq!(
            *got,
            expected(x, y),
            "pixel ({x}, {y}): got on the left, expected on the right"
        );
    }
}

#[track_caller]
pub fn assert_close<const N: usize>(
    got: [f32; N],
    expected: [f64; N],
    tolerance: f64,
    context: impl Debug,
) {
    let is_close = got
        .iter()
        .zip(expected)
        .all(|(&got, expected)| (f64::from(got) - expected).abs() <= tolerance);
    assert!(
        is_close,
        "{context:?}: expected {expected:?} within {tolerance:e}, got {got:?}"
    );
}

pub fn rectangle(x: u32, y: u32, width: u32, height: u32) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D {
            x: x as i32,
            y: y as i32,
        },
        extent: vk::Extent2D { width, height },
    }
}

pub fn contains(area: vk::Rect2D, x: u32, y: u32) -> bool {
    x.wrapping_sub(area.offset.x as u32) < area.extent.width
        && y.wrapping_sub(area.offset.y as u32) < area.extent.height
}

pub fn random_texels(count: u32, seed: u64) -> Vec<[u8; 4]> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| random.u32(..).to_le_bytes()).collect()
}

/// The value of each channel of a `UNORM` texel.
pub fn unorm(texel: [u8; 4]) -> [f64; 4] {
    texel.map(|channel| f64::from(channel) / 255.0)
}

/// The sRGB transfer function, from encoded to linear.
pub fn srgb_to_linear(value: f64) -> f64 {
    if value <= 0.04045 {
        value / 12.92
    } else {
        ((value + 0.055) / 1.055).powf(2.4)
    }
}

/// A private X server whose clients run on the driver under test.
pub fn xvfb(shared_memory: bool) -> Xvfb {
    manifest();
    Xvfb::start(shared_memory)
}

/// Runs `body` on a stack as small as an application's thread may have. The validation layer needs a larger one.
pub fn on_small_stack<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> T {
    let builder = std::thread::Builder::new().stack_size(160 << 10);
    builder.spawn(body).unwrap().join().unwrap()
}

/// Takes the device's messages, of which the first must contain `text`.
#[track_caller]
pub fn assert_first_message_has(gpu: &Gpu, text: &str) {
    let messages = gpu.instance.take_messages();
    assert!(messages[0].text.contains(text), "{}", messages[0].text);
}

/// The paths of everything in `folder`, in no order.
pub fn paths_in(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// Waits until `condition` holds. `what` describes it, should it never do so.
#[track_caller]
pub fn wait_until(what: &str, condition: impl Fn() -> bool) {
    eventually(what, || condition().then_some(()));
}
