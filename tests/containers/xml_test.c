/* The XML container, and OME-XML read in pieces. */
#include "base/limits.h"
#include "check.h"
#include "containers/xml/characters.h"
#include "containers/xml/xml.h"
#include "memory_host.h"

static dt_arena arena;

static dt_bytes bytes_of(const char *text) {
  return (dt_bytes){(const uint8_t *)text, strlen(text)};
}

static dt_xml_content keep_values(const char *parent, const char *name) {
  (void)parent;
  return strcmp(name, "Value") == 0 ? DT_XML_MARKUP : DT_XML_NODES;
}

static dt_xml parse(const char *text) {
  dt_xml xml;
  CHECK_OK(dt_xml_parse(&arena, keep_values, bytes_of(text), &xml));
  return xml;
}

static void test_tree(void) {
  dt_xml xml =
      parse("\n <?xml version='1.0' encoding='UTF-16'?><!-- a & <b --><p:A xmlns:p='u' p:k='1&amp;2'>"
            "<B> x&#x41;<![CDATA[ & <]]> </B><Value> <q:r s='&lt;'/><t>u&amp;</t> </Value></p:A>junk");
  CHECK(!xml.damage && !xml.repaired && !xml.guessed_legacy);
  CHECK(dt_xml_is(xml.root, "A") && strcmp(dt_xml_get(xml.root, "k"), "1&2") == 0);
  CHECK(strcmp(dt_xml_child(xml.root, "B")->text, "xA & <") == 0);
  CHECK(strcmp(dt_xml_child(xml.root, "Value")->text, "<q:r s='&lt;'/><t>u&amp;</t>") == 0);
}

static void test_repairs(void) {
  dt_xml xml = parse("<A n='R&D <1> &#0;\x01\xb5'>a < b &nbsp;</A>");
  CHECK(!xml.damage && xml.repaired && xml.guessed_legacy);
  CHECK(strcmp(dt_xml_get(xml.root, "n"), "R&D <1> &#0; \xc2\xb5") == 0);
  CHECK(strcmp(xml.root->text, "a < b &nbsp;") == 0);
  CHECK(!parse("<?xml version='1.0' encoding='ISO-8859-1'?><A n='\xb5'/>").guessed_legacy);

  xml = parse("<A><B/><C><D></C></A>");
  CHECK(strstr(xml.damage, "mismatched tag at line 1"));
  CHECK(dt_xml_child(xml.root, "B")->text && !dt_xml_child(xml.root, "C")->text);
}

/* Wherever a stream is cut in two, the same comes out. */
static void test_cuts(void) {
  static const char TEXT[] =
      "<A n='\xe2\x82\xac & \xf0\x9f\x94\xac &#x1F52C; \xb5'><!-- & ' --><![CDATA[<&]]>"
      "<?p & ?>&amp; < &quot; and enough text to outrun the lookahead &#10;</A>";
  static const char WIDE[] = "<\0\x3d\xd8\x2c\xdd\xb5\0\x00\xd8>\0";
  const dt_bytes inputs[] = {bytes_of(TEXT), {(const uint8_t *)WIDE, sizeof WIDE - 1}};
  for (size_t i = 0; i < DT_COUNT(inputs); i++) {
    dt_bytes input = inputs[i];
    dt_xml_encoding encoding = dt_xml_sniff(input);
    dt_buffer whole = {0}, mended = {0};
    size_t used;
    CHECK_OK(dt_xml_decode(encoding, input, true, &whole, &used));
    CHECK(i == 0 || strcmp((char *)whole.data, "<\xf0\x9f\x94\xac\xc2\xb5\xef\xbf\xbd>") == 0);
    CHECK_OK(dt_xml_repair(&(dt_xml_repairer){0}, (dt_bytes){whole.data, whole.size}, true, &mended, &used));
    for (size_t cut = 0; cut <= input.size; cut++) {
      dt_buffer out = {0};
      CHECK_OK(dt_xml_decode(encoding, (dt_bytes){input.data, cut}, false, &out, &used));
      CHECK_OK(dt_xml_decode(encoding, (dt_bytes){input.data + used, input.size - used}, true, &out, &used));
      CHECK(strcmp((char *)out.data, (char *)whole.data) == 0);
      out.size = 0;
      dt_xml_repairer repairer = {0};
      CHECK_OK(dt_xml_repair(&repairer, (dt_bytes){whole.data, cut}, false, &out, &used));
      CHECK_OK(dt_xml_repair(&repairer, (dt_bytes){whole.data + used, whole.size - used}, true, &out, &used));
      CHECK(strcmp((char *)out.data, (char *)mended.data) == 0);
      dt_buffer_free(&out);
    }
    dt_buffer_free(&whole);
    dt_buffer_free(&mended);
  }
}

static void test_values(void) {
  double number = 7;
  uint32_t whole = 7;
  CHECK(!dt_xml_number("0x10", &number) && !dt_xml_number("NaN", &number) &&
        !dt_xml_number("1e999", &number));
  CHECK(!dt_xml_number("1,5", &number) && !dt_xml_number("", &number) && number == 7);
  CHECK(dt_xml_number(" -2.5E-1 ", &number) && number == -0.25);
  CHECK(!dt_xml_uint32("-1", &whole) && !dt_xml_uint32("1.5", &whole) &&
        !dt_xml_uint32("4294967296", &whole));
  CHECK(dt_xml_uint32("4294967295", &whole) && whole == UINT32_MAX);
  CHECK(dt_xml_uint32("3.0", &whole) && whole == 3);
  CHECK(dt_xml_has_root(bytes_of("<?x?><!-- <B> --><!DOCTYPE A><n:A>"), "A"));
  CHECK(!dt_xml_has_root(bytes_of("<AB><A/></AB>"), "A") && !dt_xml_has_root(bytes_of("a <A/>"), "A"));
}

static void test_attribute_limit(void) {
  dt_buffer text = {0};
  dt_xml xml;
  CHECK_OK(dt_buffer_printf(&text, "<A"));
  for (unsigned i = 0; i <= DT_MAX_XML_ATTRIBUTES; i++)
    CHECK_OK(dt_buffer_printf(&text, " a%u=''", i));
  CHECK_OK(dt_buffer_printf(&text, "/>"));
  CHECK_FAILS(dt_xml_parse(&arena, NULL, (dt_bytes){text.data, text.size}, &xml), DT_LIMIT, "attributes");
  dt_buffer_free(&text);
}

static void test_tiny_reads(void) {
  const memory_file files[] = {
      {"a.ome",
       bytes_of("\xef\xbb\xbf\n<OME><Image><Pixels DimensionOrder='XYZCT' Type='uint16' SizeX='2' SizeY='1' "
                "SizeZ='2' SizeC='1' SizeT='1'><BinData BigEndian='true'>\r\nAQID\r\nBA==</BinData>"
                "<BinData>AQID&#13;BA==</BinData></Pixels></Image></OME>")},
      {0}};
  for (size_t supply = 1; supply < 40; supply += 6) {
    dt_dataset *dataset;
    uint16_t pixels[2];
    CHECK_OK(open_memory(files, "a.ome", supply, &dataset));
    CHECK_OK(dt_read_region(dataset, 0, (dt_plane){0}, (dt_box){0, 0, 2, 1}, pixels, sizeof pixels));
    CHECK(pixels[0] == 0x0102 && pixels[1] == 0x0304);
    CHECK_OK(dt_read_region(dataset, 0, (dt_plane){.z = 1}, (dt_box){0, 0, 2, 1}, pixels, sizeof pixels));
    CHECK(pixels[0] == 0x0201 && pixels[1] == 0x0403 && !dt_warning(dataset, 0));
    dt_close(dataset);
  }
}

int main(void) {
  test_tree();
  test_repairs();
  test_cuts();
  test_values();
  test_attribute_limit();
  test_tiny_reads();
  dt_arena_free(&arena);
  return 0;
}
