//! Products of cooperative matrices, of every type and layout, in buffers and in workgroup memory.

use ash::vk::ComponentTypeKHR as Component;
use half::f16;

use super::harness::*;

const SIDE: usize = 16;
/// Between rows or columns. It leaves a gap after each.
const LINE_BYTES: usize = 80;
const MATRIX_BYTES: usize = SIDE * LINE_BYTES;
/// The first Vulkan header that has the extension.
const FIRST_HEADER: u32 = 255;
/// The assembler may be older than these instructions, so they are written as numbers.
const TYPE: &str = "!0x00071168";
const LOAD: &str = "!0x00061169";
const STORE: &str = "!0x0005116a";
const MUL_ADD: &str = "!0x0007116b";

/// The type of the array that holds the matrices, and its size.
const ELEMENTS: [(&str, usize); 4] = [("u8", 1), ("f16", 2), ("u32", 4), ("uvec4", 16)];

fn type_name(component: Component) -> &'static str {
    match component {
        Component::FLOAT16 => "f16",
        Component::FLOAT32 => "f32",
        Component::SINT8 => "s8",
        Component::UINT8 => "u8",
        Component::SINT32 => "s32",
        Component::UINT32 => "u32",
        other => panic!("{other:?} has no test"),
    }
}

fn encode(component: Component, value: i32) -> Vec<u8> {
    match component {
        Component::FLOAT16 => f16::from_f32(value as f32).to_le_bytes().to_vec(),
        Component::FLOAT32 => (value as f32).to_le_bytes().to_vec(),
        Component::SINT8 | Component::UINT8 => vec![value as u8],
        _ => value.to_le_bytes().to_vec(),
    }
}

type Matrix = [[i32; SIDE]; SIDE];

/// Floats are small integers, so that every sum is exact. Their bytes are then no NaN, read as halves.
fn random_matrix(component: Component, random: &mut fastrand::Rng) -> Matrix {
    let range = match component {
        Component::SINT8 => -128..=127,
        Component::UINT8 | Component::UINT32 => 0..=255,
        _ => -7..=7,
    };
    std::array::from_fn(|_| std::array::from_fn(|_| random.i32(range.clone())))
}

#[derive(Debug)]
struct Case {
    /// Of the two factors and the sum.
    components: [Component; 3],
    is_row_major: bool,
    element: (&'static str, usize),
    is_shared: bool,
    /// Where the right factor is said to be, counted in matrices.
    right_index: usize,
}

impl Case {
    fn lay_out(&self, component: Component, matrix: &Matrix) -> Vec<u8> {
        let mut bytes = vec![0; MATRIX_BYTES];
        for (row, values) in matrix.iter().enumerate() {
            for (column, &value) in values.iter().enumerate() {
                let [line, place] = if self.is_row_major {
                    [row, column]
                } else {
                    [column, row]
                };
                let encoded = encode(component, value);
                let start = line * LINE_BYTES + place * encoded.len();
                bytes[start..][..encoded.len()].copy_from_slice(&encoded);
            }
        }
        bytes
    }

    fn declarations(&self) -> String {
        let (element, element_bytes) = self.element;
        let [left, right, sum] = self.components.map(type_name);
        let per_matrix = MATRIX_BYTES / element_bytes;
        let numbers = [
            ("zero", 0),
            ("one", 1),
            ("two", 2),
            ("subgroup", 3),
            ("side", SIDE),
            ("layout", usize::from(!self.is_row_major)),
            ("stride", LINE_BYTES / element_bytes),
            ("right_start", self.right_index * per_matrix),
            ("sum_start", 2 * per_matrix),
            ("count", 3 * per_matrix),
            ("workgroup_semantics", 0x108),
        ];
        let constants = numbers.map(|(name, value)| format!("%{name} = OpConstant %u32 {value}\n"));
        let constants = constants.concat();
        format!(
            "%void = OpTypeVoid
            %procedure = OpTypeFunction %void
            %bool = OpTypeBool
            %u8 = OpTypeInt 8 0
            %s8 = OpTypeInt 8 1
            %u32 = OpTypeInt 32 0
            %s32 = OpTypeInt 32 1
            %f16 = OpTypeFloat 16
            %f32 = OpTypeFloat 32
            %uvec4 = OpTypeVector %u32 4
            {constants}
            %scale = OpConstant %{sum} 2
            %array = OpTypeRuntimeArray %{element}
            {TYPE} %left_type %{left} %subgroup %side %side %zero
            {TYPE} %right_type %{right} %subgroup %side %side %one
            {TYPE} %sum_type %{sum} %subgroup %side %side %two
            %block = OpTypeStruct %array
            %shared_array = OpTypeArray %{element} %count
            %to_input = OpTypePointer Input %u32
            %to_block = OpTypePointer StorageBuffer %block
            %to_shared_array = OpTypePointer Workgroup %shared_array
            %to_stored = OpTypePointer StorageBuffer %{element}
            %to_shared = OpTypePointer Workgroup %{element}
            %invocation = OpVariable %to_input Input
            %buffer = OpVariable %to_block StorageBuffer
            %shared = OpVariable %to_shared_array Workgroup"
        )
    }

    /// A loop that copies all elements between the buffer and workgroup memory.
    fn copy(&self, to: &str, from: &str) -> String {
        if !self.is_shared {
            return String::new();
        }
        let (element, _) = self.element;
        format!(
            "OpControlBarrier %two %two %workgroup_semantics
            OpBranch %{to}_before
            %{to}_before = OpLabel
            OpBranch %{to}_loop
            %{to}_loop = OpLabel
            %{to}_index = OpPhi %u32 %lane %{to}_before %{to}_next %{to}_loop
            %{to}_stored = OpAccessChain %to_stored %buffer %zero %{to}_index
            %{to}_shared = OpAccessChain %to_shared %shared %{to}_index
            %{to}_value = OpLoad %{element} %{to}_{from}
            OpStore %{to}_{to} %{to}_value
            %{to}_next = OpIAdd %u32 %{to}_index %side
            %{to}_goes_on = OpULessThan %bool %{to}_next %count
            OpLoopMerge %{to}_after %{to}_loop None
            OpBranchConditional %{to}_goes_on %{to}_loop %{to}_after
            %{to}_after = OpLabel
            OpControlBarrier %two %two %workgroup_semantics"
        )
    }

    /// The product, added to twice the addend, replaces that.
    fn source(&self) -> String {
        let (_, element_bytes) = self.element;
        let array = if self.is_shared {
            "%to_shared %shared"
        } else {
            "%to_stored %buffer %zero"
        };
        let [left, right, sum] = self.components.map(type_name);
        let signed_bits = [(left, 1), (right, 2), (sum, 4 + 8)];
        let signed_bits =
            signed_bits.map(|(name, bits)| if name.starts_with('s') { bits } else { 0 });
        let signed_bits: u32 = signed_bits.iter().sum();
        let declarations = self.declarations();
        let copy_in = self.copy("shared", "stored");
        let copy_out = self.copy("stored", "shared");
        format!(
            r#"OpCapability Shader
            OpCapability Int8
            OpCapability Float16
            OpCapability StorageBuffer8BitAccess
            OpCapability StorageBuffer16BitAccess
            OpCapability VulkanMemoryModel
            OpCapability !6022
            OpExtension "SPV_KHR_8bit_storage"
            OpExtension "SPV_KHR_vulkan_memory_model"
            OpExtension "SPV_KHR_cooperative_matrix"
            OpMemoryModel Logical Vulkan
            OpEntryPoint GLCompute %main "main" %invocation
            OpExecutionMode %main LocalSize {SIDE} 1 1
            OpDecorate %invocation BuiltIn LocalInvocationIndex
            OpDecorate %array ArrayStride {element_bytes}
            OpDecorate %block Block
            OpMemberDecorate %block 0 Offset 0
            OpDecorate %buffer DescriptorSet 0
            OpDecorate %buffer Binding 0
            {declarations}
            %main = OpFunction %void None %procedure
            %start = OpLabel
            %lane = OpLoad %u32 %invocation
            {copy_in}
            %left_place = OpAccessChain {array} %zero
            %right_place = OpAccessChain {array} %right_start
            %sum_place = OpAccessChain {array} %sum_start
            OpNoLine
            {LOAD} %left_type %left %left_place %layout %stride
            {LOAD} %right_type %right %right_place %layout %stride
            {LOAD} %sum_type %addend %sum_place %layout %stride
            OpNoLine
            %doubled = OpMatrixTimesScalar %sum_type %addend %scale
            {MUL_ADD} %sum_type %sum %left %right %doubled {signed_bits}
            {STORE} %sum_place %sum %layout %stride
            {copy_out}
            OpReturn
            OpFunctionEnd"#
        )
    }

    fn check(&self, gpu: &Gpu) {
        let mut random = fastrand::Rng::with_seed(1);
        let [left, right, mut sum] = self.components.map(|kind| random_matrix(kind, &mut random));
        let all_three = |sum: &Matrix| {
            let matrices = self.components.into_iter().zip([&left, &right, sum]);
            Vec::from_iter(matrices.flat_map(|(kind, matrix)| self.lay_out(kind, matrix)))
        };
        let buffer = gpu.buffer(&all_three(&sum));
        run_kernel(gpu, &kernel_on(gpu, &assemble(&self.source()), buffer));
        for addend in sum.as_flattened_mut() {
            *addend *= 2;
        }
        if self.right_index == 1 {
            for (row, sums) in sum.iter_mut().enumerate() {
                for (column, sum) in sums.iter_mut().enumerate() {
                    let products = (0..SIDE).map(|step| left[row][step] * right[step][column]);
                    *sum += products.sum::<i32>();
                }
            }
        }
        assert!(buffer.read::<u8>() == all_three(&sum), "{self:?}");
    }
}

const NEEDED: &str =
    "VK_KHR_cooperative_matrix cooperativeMatrix shaderInt8 shaderFloat16 vulkanMemoryModel
    storageBuffer8BitAccess storageBuffer16BitAccess robustBufferAccess";

fn offered_products(gpu: &Gpu) -> Vec<[Component; 3]> {
    let instance = &gpu.instance;
    let commands = khr::cooperative_matrix::Instance::new(&instance.entry, &instance.raw);
    // SAFETY: the physical device is the instance's.
    let offered =
        unsafe { commands.get_physical_device_cooperative_matrix_properties(instance.physical) };
    let mut products = Vec::new();
    for product in offered.unwrap() {
        let sizes = [product.m_size, product.n_size, product.k_size];
        assert_eq!(sizes, [SIDE as u32; 3]);
        assert_eq!(product.c_type, product.result_type);
        products.push([product.a_type, product.b_type, product.c_type]);
    }
    products
}

#[test]
fn every_offered_product_is_exact_in_every_layout() {
    let gpu = testing("VK_KHR_cooperative_matrix cooperativeMatrix")
        .needing(NEEDED)
        .since_layer(FIRST_HEADER)
        .gpu();
    let products = offered_products(&gpu);
    for factor in [Component::FLOAT16, Component::FLOAT32, Component::SINT8] {
        assert!(products.iter().any(|product| product[0] == factor));
    }
    for components in products {
        let has_integers = !type_name(components[0]).starts_with('f');
        for element in ELEMENTS {
            for [is_row_major, is_shared] in [[false; 2], [false, true], [true, false], [true; 2]] {
                // Copying an integer's bytes as halves could change those that look like a NaN.
                if has_integers && is_shared && element.0 == "f16" {
                    continue;
                }
                let case = Case {
                    components,
                    is_row_major,
                    element,
                    is_shared,
                    right_index: 1,
                };
                gpu.scope(|| case.check(&gpu));
            }
        }
    }
}

#[test]
fn a_matrix_beyond_its_buffer_is_zero() {
    let gpu = testing("cooperativeMatrixRobustBufferAccess")
        .needing(NEEDED)
        .since_layer(FIRST_HEADER)
        .gpu();
    for is_row_major in [false, true] {
        let case = Case {
            components: [Component::SINT8, Component::SINT8, Component::SINT32],
            is_row_major,
            element: ("u32", 4),
            is_shared: false,
            right_index: 3000,
        };
        case.check(&gpu);
    }
}
