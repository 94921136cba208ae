//! Buffers in the application's own memory, which may end where a mapping does.

use std::ffi::c_void;

use ash::vk;
use scoria_tests::{Buffer, Feature, Gpu, Graphics, Pass, Resource, VertexBinding, glsl};

use crate::support::{dispatch, gpu, in_child, random_texels};

const PAGE: usize = 4096;
const BYTES: usize = 3 * PAGE;
/// So many elements are read, up to the last.
const COUNT: usize = 21;

/// A copy of `contents` between two pages that cannot be read. It is never unmapped.
fn guarded_copy(contents: &[u8]) -> *mut c_void {
    assert_eq!(contents.len(), BYTES);
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    let length = BYTES + 2 * PAGE;
    // SAFETY: the mapping is new, and the part that is written has been made writable.
    unsafe {
        let mapping = libc::mmap(std::ptr::null_mut(), length, libc::PROT_NONE, flags, -1, 0);
        assert_ne!(mapping, libc::MAP_FAILED);
        let start = mapping.byte_add(PAGE);
        let status = libc::mprotect(start, BYTES, libc::PROT_READ | libc::PROT_WRITE);
        assert_eq!(status, 0);
        start.cast::<u8>().copy_from(contents.as_ptr(), BYTES);
        start
    }
}

/// A buffer in a [`guarded_copy`] of `contents`.
fn guarded_buffer(gpu: &Gpu, contents: &[u8]) -> Buffer {
    let handle_type = vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;
    let usage = vk::BufferUsageFlags::STORAGE_BUFFER
        | vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER
        | vk::BufferUsageFlags::VERTEX_BUFFER;
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(handle_type);
    let info = vk::BufferCreateInfo::default()
        .size(BYTES as u64)
        .usage(usage)
        .push_next(&mut external);
    let mut buffer = gpu.buffer(contents);
    buffer.raw = gpu.create(
        &info,
        ash::Device::create_buffer,
        ash::Device::destroy_buffer,
    );
    let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
        .handle_type(handle_type)
        .host_pointer(guarded_copy(contents));
    let info = vk::MemoryAllocateInfo::default()
        .allocation_size(BYTES as u64)
        .push_next(&mut import);
    let memory = gpu.create(
        &info,
        ash::Device::allocate_memory,
        ash::Device::free_memory,
    );
    // SAFETY: the buffer is new, and as large as the memory.
    unsafe { gpu.device.bind_buffer_memory(buffer.raw, memory, 0) }.unwrap();
    buffer
}

#[derive(Clone, Copy)]
struct Element {
    glsl_type: &'static str,
    format: vk::Format,
    channels: usize,
    channel_bytes: usize,
}

impl Element {
    fn bytes(self) -> usize {
        self.channels * self.channel_bytes
    }
}

const ELEMENTS: [Element; 5] = [
    Element {
        glsl_type: "uint8_t",
        format: vk::Format::R8_UINT,
        channels: 1,
        channel_bytes: 1,
    },
    Element {
        glsl_type: "uint16_t",
        format: vk::Format::R16_UINT,
        channels: 1,
        channel_bytes: 2,
    },
    Element {
        glsl_type: "u8vec3",
        format: vk::Format::R8G8B8_UINT,
        channels: 3,
        channel_bytes: 1,
    },
    Element {
        glsl_type: "u16vec3",
        format: vk::Format::R16G16B16_UINT,
        channels: 3,
        channel_bytes: 2,
    },
    Element {
        glsl_type: "uvec3",
        format: vk::Format::R32G32B32_UINT,
        channels: 3,
        channel_bytes: 4,
    },
];

/// The value of up to four little-endian bytes.
fn widen(bytes: &[u8]) -> u32 {
    let mut word = [0; 4];
    word[..bytes.len()].copy_from_slice(bytes);
    u32::from_le_bytes(word)
}

/// Runs `read` on each kind of element. It is given the index of the first, and returns four words for each.
fn check(read: impl Fn(&Gpu, Buffer, Element, usize) -> Vec<[u32; 4]>) {
    in_child(&[], || {
        let gpu = gpu(&[Feature::HostPointers, Feature::PackedStorage]);
        let contents = random_texels(BYTES as u32 / 4, 1).into_flattened();
        let buffer = guarded_buffer(&gpu, &contents);
        for element in ELEMENTS {
            let bytes = element.bytes();
            for first in [0, BYTES / bytes - COUNT] {
                let mut got = Vec::new();
                for words in read(&gpu, buffer, element, first) {
                    got.extend_from_slice(&words[..element.channels]);
                }
                let stored = &contents[first * bytes..][..COUNT * bytes];
                let expected = Vec::from_iter(stored.chunks(element.channel_bytes).map(widen));
                assert_eq!(got, expected, "{} from {first}", element.glsl_type);
            }
        }
    });
}

fn compute(
    gpu: &Gpu,
    declaration: &str,
    value: &str,
    first: usize,
    source: Resource,
) -> Vec<[u32; 4]> {
    let shader = format!(
        "#extension GL_EXT_scalar_block_layout : require
        #extension GL_EXT_shader_8bit_storage : require
        #extension GL_EXT_shader_16bit_storage : require
        layout(local_size_x = {COUNT}) in;
        layout(binding = 0) buffer Results {{ uvec4 results[]; }};
        {declaration}
        void main() {{
            int index = int(results[0].w + gl_LocalInvocationIndex);
            results[gl_LocalInvocationIndex].xyz = {value};
        }}"
    );
    let results = gpu.buffer(&[[first as u32; 4]; COUNT]);
    dispatch(
        gpu,
        &shader,
        &[Resource::Storage(results), source],
        [1, 1, 1],
    );
    results.read()
}

#[test]
fn a_storage_buffer_is_read_to_its_last_byte_and_no_further() {
    check(|gpu, buffer, element, first| {
        let name = element.glsl_type;
        let declaration =
            format!("layout(binding = 1, scalar) readonly buffer Source {{ {name} source[]; }};");
        let value = if element.channels == 1 {
            "uvec3(uint(source[index]))"
        } else {
            "uvec3(source[index])"
        };
        compute(gpu, &declaration, value, first, Resource::Storage(buffer))
    });
}

#[test]
fn a_texel_buffer_is_read_to_its_last_byte_and_no_further() {
    check(|gpu, buffer, element, first| {
        let info = vk::BufferViewCreateInfo::default()
            .buffer(buffer.raw)
            .format(element.format)
            .range(vk::WHOLE_SIZE);
        let view = gpu.create(
            &info,
            ash::Device::create_buffer_view,
            ash::Device::destroy_buffer_view,
        );
        let declaration = "layout(binding = 1) uniform usamplerBuffer source;";
        compute(
            gpu,
            declaration,
            "texelFetch(source, index).xyz",
            first,
            Resource::UniformTexels(view),
        )
    });
}

#[test]
fn a_vertex_buffer_is_read_to_its_last_byte_and_no_further() {
    check(|gpu, buffer, element, first| {
        let vertex = glsl::vertex(&format!(
            "layout(location = 0) in uvec4 element; layout(location = 0) flat out uvec4 passed;
            layout(push_constant) uniform First {{ int first; }};
            void main() {{
                passed = element;
                gl_PointSize = 1.0;
                gl_Position = vec4((gl_VertexIndex - first + 0.5) * 2.0 / {COUNT} - 1.0, 0.0, 0.0, 1.0);
            }}"
        ));
        let fragment = glsl::fragment(
            "layout(location = 0) flat in uvec4 passed; layout(location = 0) out uvec4 result;
            void main() { result = passed; }",
        );
        let target = gpu.attachment(vk::Format::R32G32B32A32_UINT, [COUNT as u32, 1]);
        let mut graphics = Graphics::new(&Pass::new(&[target], None), vertex, fragment);
        graphics.state.topology = vk::PrimitiveTopology::POINT_LIST;
        graphics.state.vertex_bindings = vec![VertexBinding {
            stride: element.bytes() as u32,
            rate: vk::VertexInputRate::VERTEX,
            attributes: vec![(element.format, 0)],
        }];
        let first = first as u32;
        gpu.run(|cmd| {
            let program = gpu.program(&graphics);
            cmd.bind(&program);
            cmd.push(&program, &first);
            cmd.vertex_buffers(&[buffer]);
            cmd.render(&graphics.pass, || cmd.draw(first..first + COUNT as u32));
        });
        gpu.read(target)
    });
}
