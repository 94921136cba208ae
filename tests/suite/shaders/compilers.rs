//! One kernel in several languages, as each compiler emits it.
//!
//! Debian lacks two of the compilers, so their output is committed. naga 30 and Slang 2026.14 made it, in `compilers/`:
//!
//! ```sh
//! naga kernel.wgsl naga.spv
//! SLANG_USE_SPV_SOURCE_LANGUAGE_UNKNOWN=1 slangc -lang slang kernel.hlsl -entry other -stage compute \
//!     -entry main -stage compute -target spirv -fvk-use-entrypoint-name -O0 -o slang.spv
//! ```

use std::path::Path;
use std::process::Command;

use scoria_tests::{Resource, glsl};

use crate::support::{gpu, run};

/// What the kernel gathers along a Collatz sequence.
struct Walk {
    digits: [u32; 4],
    score: u32,
}

fn walk(mut n: u32) -> Walk {
    let mut steps = 0;
    let mut digits = [0; 4];
    while n != 1 {
        n = if n.is_multiple_of(2) {
            n / 2
        } else {
            3 * n + 1
        };
        steps += 1;
        if steps > 50 {
            break;
        }
        match n % 5 {
            0 => {}
            1 | 2 => digits[n as usize % 4] += 1,
            _ => digits[steps as usize % 4] ^= n,
        }
    }
    let score = 2 * n.count_ones() + 16 * (steps + 3 * n.count_ones());
    Walk { digits, score }
}

fn expected(inputs: &[u32]) -> Vec<u32> {
    let output = |index: usize| {
        let neighbour = index / 32 * 32 + (index + 5) % 32;
        walk(inputs[neighbour]).digits[neighbour % 4] + walk(inputs[index]).score
    };
    (0..inputs.len()).map(output).collect()
}

#[test]
fn every_form_gives_the_same_result() {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("suite/shaders/compilers");
    let folder = tempfile::tempdir().unwrap();
    let mut forms = Vec::from(["naga.spv", "slang.spv"].map(|name| sources.join(name)));
    let glslang = [
        "kernel.glsl",
        "kernel.glsl -gVS",
        "kernel.glsl -g --target-env vulkan1.3",
        "kernel.hlsl -D -e main",
    ];
    for (index, arguments) in glslang.into_iter().enumerate() {
        let plain = folder.path().join(format!("plain{index}.spv"));
        let mut compiler = Command::new("glslangValidator");
        run(compiler
            .current_dir(&sources)
            .args(["-V", "-S", "comp", "-o"])
            .arg(&plain)
            .args(arguments.split(' ')));
        forms.push(plain);
    }
    for index in 0..forms.len() {
        let optimised = folder.path().join(format!("optimised{index}.spv"));
        run(Command::new("spirv-opt")
            .arg("-O")
            .arg(&forms[index])
            .arg("-o")
            .arg(&optimised));
        forms.push(optimised);
    }

    let gpu = gpu(&[]);
    let inputs = (1..=96).collect::<Vec<u32>>();
    for form in forms {
        let code = glsl::words(&std::fs::read(&form).unwrap());
        let values = gpu.buffer(&inputs);
        gpu.run(|cmd| {
            let set = gpu.descriptors(&[Resource::Storage(values)]);
            cmd.bind(&gpu.compute_program(&code, &[set], &[]));
            cmd.dispatch([3, 1, 1]);
        });
        assert_eq!(
            values.read::<u32>(),
            expected(&inputs),
            "{}",
            form.display()
        );
    }
}
