//! DWARF sections: unwind tables, and for `-g` the line table and a subprogram for each function.

use cranelift_codegen::gimli::write::{
    Address, AttributeValue, DwarfUnit, EhFrame, EndianVec, FileId, FrameTable, LineProgram,
    LineString, Range, RangeList, RelocateWriter, Relocation, RelocationTarget, Sections,
};
use cranelift_codegen::gimli::{self, Encoding, Format, LineEncoding, LittleEndian, SectionId};
use cranelift_codegen::ir::SourceLoc;
use cranelift_codegen::isa::TargetIsa;
use lfcc_ir::Module;
use object::write::{Object, StandardSection, SymbolId};
use object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};

use crate::backend::Code;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Where an instruction comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Line {
    pub(crate) file: u32,
    pub(crate) number: u32,
    /// A breakpoint on the line may go here.
    pub(crate) is_statement: bool,
}

impl Line {
    const NUMBER_BITS: u32 = 21;
    const FILE_BITS: u32 = 10;

    /// A line that does not fit in Cranelift's 32 bits has no place.
    pub(crate) fn encode(self) -> SourceLoc {
        if self.file >> Line::FILE_BITS != 0 || self.number >> Line::NUMBER_BITS != 0 {
            return SourceLoc::default();
        }
        let place = self.file << Line::NUMBER_BITS | self.number;
        SourceLoc::new(place << 1 | u32::from(self.is_statement))
    }

    pub(crate) fn decode(location: SourceLoc) -> Option<Line> {
        let place = location.bits() >> 1;
        (!location.is_default()).then_some(Line {
            file: place >> Line::NUMBER_BITS,
            number: place & ((1 << Line::NUMBER_BITS) - 1),
            is_statement: location.bits() & 1 != 0,
        })
    }
}

#[derive(Clone)]
struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

impl Section {
    fn new() -> Section {
        Section { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

fn start_of(function: usize) -> Address {
    Address::Symbol { symbol: function, addend: 0 }
}

/// Adds sections to an object that defines `code`, whose functions have these `symbols`.
pub(crate) struct Tables<'a> {
    pub(crate) object: &'a mut Object<'static>,
    pub(crate) code: &'a [Code],
    pub(crate) symbols: &'a [SymbolId],
}

impl Tables<'_> {
    pub(crate) fn add_unwind_tables(&mut self, isa: &dyn TargetIsa) -> Result<()> {
        let mut common = isa.create_systemv_cie().ok_or("the target has no unwind tables")?;
        // Absolute addresses would need relocating whenever the program is loaded.
        common.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
        let mut table = FrameTable::default();
        let common = table.add_cie(common);
        for (index, function) in self.code.iter().enumerate() {
            if let Some(unwind) = &function.unwind {
                table.add_fde(common, unwind.to_fde(start_of(index)));
            }
        }
        let mut frames = EhFrame(Section::new());
        table.write_eh_frame(&mut frames)?;
        let id = self.object.section_id(StandardSection::EhFrame);
        self.fill(id, &frames.0, &[])
    }

    pub(crate) fn add_debug_information(&mut self, module: &Module<'_>) -> Result<()> {
        let mut sections = Sections::new(Section::new());
        describe(module, self.code).write(&mut sections)?;
        let mut ids = Vec::new();
        sections.for_each(|kind, section| -> Result<()> {
            if !section.bytes.slice().is_empty() {
                let name = kind.name().into();
                ids.push((kind, self.object.add_section(Vec::new(), name, SectionKind::Debug)));
            }
            Ok(())
        })?;
        for &(kind, id) in &ids {
            self.fill(id, sections.get(kind).ok_or("a section has gone")?, &ids)?;
        }
        Ok(())
    }

    fn fill(
        &mut self,
        id: object::write::SectionId,
        section: &Section,
        others: &[(SectionId, object::write::SectionId)],
    ) -> Result<()> {
        let alignment = if others.is_empty() { 8 } else { 1 };
        self.object.append_section_data(id, section.bytes.slice(), alignment);
        for &Relocation { offset, size, target, addend, eh_pe } in &section.relocations {
            let symbol = match target {
                RelocationTarget::Symbol(index) => self.symbols[index],
                RelocationTarget::Section(kind) => {
                    let other = others.iter().find(|other| other.0 == kind);
                    self.object.section_symbol(other.ok_or("a section is missing")?.1)
                }
            };
            let kind =
                if eh_pe.is_some() { RelocationKind::Relative } else { RelocationKind::Absolute };
            let encoding = RelocationEncoding::Generic;
            let flags = RelocationFlags::Generic { kind, encoding, size: size * 8 };
            let relocation =
                object::write::Relocation { offset: offset as u64, symbol, addend, flags };
            self.object.add_relocation(id, relocation)?;
        }
        Ok(())
    }
}

/// Files keep the names that they were given by, so the output does not depend on the current folder.
fn describe(module: &Module<'_>, code: &[Code]) -> DwarfUnit {
    let encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 8 };
    let text = |text: &str| LineString::String(text.into());
    let sources = module.program.sources.files();
    let name = sources[0].name.as_str();
    let mut lines =
        LineProgram::new(encoding, LineEncoding::default(), text("."), None, text(name), None);
    let folder = lines.default_directory();
    let files: Vec<FileId> =
        sources.iter().map(|file| lines.add_file(text(&file.name), folder, None)).collect();

    let mut dwarf = DwarfUnit::new(encoding);
    let root = dwarf.unit.root();
    let mut ranges = Vec::new();
    for (index, function) in code.iter().enumerate() {
        let Some(&(_, first)) = function.lines.first() else { continue };
        add_rows(&mut lines, &files, index, function);
        let length = function.bytes.len() as u64;
        ranges.push(Range::StartLength { begin: start_of(index), length });
        let entry = dwarf.unit.add(root, gimli::DW_TAG_subprogram);
        let entry = dwarf.unit.get_mut(entry);
        entry.set(gimli::DW_AT_name, AttributeValue::String(function.symbol.name(module).into()));
        let file = Some(files[first.file as usize]);
        entry.set(gimli::DW_AT_decl_file, AttributeValue::FileIndex(file));
        entry.set(gimli::DW_AT_decl_line, AttributeValue::Udata(first.number.into()));
        entry.set(gimli::DW_AT_low_pc, AttributeValue::Address(start_of(index)));
        entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(length));
    }
    dwarf.unit.line_program = lines;
    let ranges = dwarf.unit.ranges.add(RangeList(ranges));
    let unit = dwarf.unit.get_mut(root);
    unit.set(gimli::DW_AT_producer, AttributeValue::String("lfcc".into()));
    // DWARF has no code for this language, and as C a debugger leaves the names alone.
    unit.set(gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_C));
    unit.set(gimli::DW_AT_name, AttributeValue::String(name.into()));
    unit.set(gimli::DW_AT_comp_dir, AttributeValue::String(".".into()));
    unit.set(gimli::DW_AT_low_pc, AttributeValue::Address(Address::Constant(0)));
    unit.set(gimli::DW_AT_ranges, AttributeValue::RangeListRef(ranges));
    dwarf
}

fn add_rows(lines: &mut LineProgram, files: &[FileId], index: usize, function: &Code) {
    lines.begin_sequence(Some(start_of(index)));
    let prologue = (0, Line { is_statement: false, ..function.lines[0].1 });
    for (count, &(offset, line)) in [prologue].iter().chain(&function.lines).enumerate() {
        let row = lines.row();
        row.address_offset = offset.into();
        row.file = files[line.file as usize];
        row.line = line.number.into();
        row.is_statement = line.is_statement;
        row.prologue_end = count == 1;
        lines.generate_row();
    }
    lines.end_sequence(function.bytes.len() as u64);
}
