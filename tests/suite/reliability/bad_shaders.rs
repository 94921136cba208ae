//! SPIR-V that is damaged or beyond the limits is refused, with the reason.

use ash::vk;
use scoria_tests::stress::status_bytes;
use scoria_tests::{Gpu, Resource, glsl};

use crate::support::{assert_first_message_has, gpu_without_layer, in_child, map, on_small_stack};

// The words of a module's header, and of the `OpCapability` that follows it.
const MAGIC_NUMBER: usize = 0;
const VERSION: usize = 1;
const ID_BOUND: usize = 3;
const FIRST_INSTRUCTION: usize = 5;
const FIRST_CAPABILITY: usize = 6;

fn kernel(functions: &str, body: &str) -> glsl::Spirv {
    glsl::compute(&format!(
        "layout(binding = 0) buffer B {{ uint x, more[]; }}; {functions} void main() {{ {body} }}"
    ))
}

/// Runs the kernel on this `x` if it is accepted, and gives the driver's reason if it is not.
fn attempt(gpu: &Gpu, code: &[u32], x: u32) -> Result<u32, String> {
    let buffer = gpu.buffer(&[x, 0]);
    let set = gpu.descriptors(&[Resource::Storage(buffer)]);
    let program = match gpu.try_compute_program(code, &[set], &[]) {
        Ok(program) => program,
        Err(error) => {
            assert_eq!(error, vk::Result::ERROR_UNKNOWN);
            let last = gpu.instance.take_messages().pop();
            return Err(last.expect("a refusal has a message").text);
        }
    };
    gpu.run(|cmd| {
        cmd.bind(&program);
        cmd.dispatch([1; 3]);
    });
    Ok(buffer.read::<u32>()[0])
}

#[track_caller]
fn assert_refused(gpu: &Gpu, code: &[u32], reason: &str) {
    let message = attempt(gpu, code, 0).unwrap_err();
    assert!(message.contains(reason), "{message}");
}

#[test]
fn each_kind_of_damage_is_named() {
    let gpu = gpu_without_layer(&[]);
    let good = kernel("", "x += 5;");
    let changed = |index: usize, word: u32| [&good[..index], &[word], &good[index + 1..]].concat();
    assert_eq!(attempt(&gpu, &good, 2), Ok(7));
    let swapped = Vec::from_iter(good.iter().map(|word| word.swap_bytes()));
    assert_refused(&gpu, &swapped, "its bytes are swapped");
    assert_refused(&gpu, &changed(MAGIC_NUMBER, 7), "magic number");
    assert_refused(&gpu, &changed(VERSION, 0x1_0700), "version 1.7");
    assert_refused(&gpu, &changed(ID_BOUND, u32::MAX), "the ID bound");
    assert_refused(&gpu, &changed(FIRST_INSTRUCTION, 17), "empty or cut short");
    assert_refused(&gpu, &changed(FIRST_CAPABILITY, 6), "the capability Kernel");
    assert_refused(
        &gpu,
        &glsl::full_screen_vertex(),
        "no GLCompute entry point",
    );
    for length in 1..good.len() {
        assert_refused(&gpu, &good[..length], "the SPIR-V is malformed");
    }
}

#[test]
fn random_damage_gives_an_error_or_a_shader_that_runs() {
    let gpu = gpu_without_layer(&[]);
    let good = kernel(
        "uint f(uint a) { uint t[20]; t[a % 20] = a; return a > 3 ? t[x] : more[a]; }",
        "x = f(x) + uint(length(vec2(x)));",
    );
    let mut random = fastrand::Rng::with_seed(1);
    let mut refusals = 0;
    for _ in 0..1500 {
        let mut code = good.clone();
        let index = random.usize(FIRST_INSTRUCTION..good.len());
        let any_word = random.u32(..);
        let small_number = random.u32(..70);
        let one_bit_flipped = code[index] ^ (1 << random.u32(..32));
        code[index] = [any_word, small_number, one_bit_flipped][random.usize(..3)];
        refusals += usize::from(gpu.scope(|| attempt(&gpu, &code, 5)).is_err());
    }
    assert!((300..1400).contains(&refusals), "{refusals}");
}

#[test]
fn nesting_beyond_the_limit_is_refused_on_a_small_stack() {
    let function = |level: u32| {
        let opening = "if (x > 0) {".repeat(500);
        format!(
            "void f{}() {{ {opening} f{level}(); {} }}",
            level + 1,
            "}".repeat(500)
        )
    };
    let functions = String::from_iter((0..70).map(function));
    let too_deep = kernel(&format!("void f0() {{ x++; }} {functions}"), "f70();");
    on_small_stack(move || {
        let gpu = gpu_without_layer(&[]);
        assert_refused(&gpu, &too_deep, "limit of 32768 for the nesting");
    });
}

#[test]
fn huge_shaders_are_refused_in_little_memory() {
    in_child(&[], || {
        let gpu = gpu_without_layer(&[]);
        let doubling: String = (1..60)
            .map(|level| format!("void f{level}() {{ f{0}(); f{0}(); }}", level - 1))
            .collect();
        let calls = kernel(&format!("void f0() {{ x *= 3; }} {doubling}"), "f59();");
        let array = kernel("", "uint a[1 << 28]; a[x] = 1; x = a[2];");
        let oversized = vec![0; 8 << 20];
        let before = status_bytes("VmHWM");
        assert_refused(&gpu, &calls, "instructions after inlining");
        assert_refused(&gpu, &array, "the words in a value");
        let info = vk::ShaderModuleCreateInfo::default().code(&oversized);
        // SAFETY: the structure borrows the code.
        assert!(unsafe { gpu.device.create_shader_module(&info, None) }.is_err());
        assert_first_message_has(&gpu, "the bytes in a module");
        assert!(status_bytes("VmHWM") < before + (8 << 20));
        assert_eq!(
            map(&gpu, "uint", "uint f(uint x) { return x + 1; }", &[1u32]),
            [2]
        );
    });
}
