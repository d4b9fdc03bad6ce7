package record

import (
	"bytes"
	"io"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/controller"
	"golang.org/x/text/encoding/unicode"
)

const clean = `t,state,q.épaule,q.b,qd.épaule,qd.b,ref.épaule,ref.b,tau.épaule,tau.b
0,holding,0.5,-1.25,0,1e-07,0.5,-1.25,12,-0.125
1.001,fault,0.30000000000000004,-1.5,2,3,4,5,6,7
`

func TestWriter(t *testing.T) {
	var out bytes.Buffer
	w := NewWriter(&out, []string{"épaule", "b"})
	for _, s := range []controller.Sample{
		{State: controller.Holding, Q: []float64{0.5, -1.25}, Qd: []float64{0, 1e-7}, Ref: []float64{0.5, -1.25}, Tau: []float64{12, -0.125}},
		{Time: 1001 * time.Millisecond, State: controller.Faulted, Q: []float64{math.Nextafter(0.3, 1), -1.5}, Qd: []float64{2, 3}, Ref: []float64{4, 5}, Tau: []float64{6, 7}},
	} {
		must(t, w.Write(&s))
	}
	must(t, w.Flush())
	if out.String() != clean {
		t.Errorf("wrote\n%swant\n%s", &out, clean)
	}
}

func TestAwkwardNamesStayInTheirCells(t *testing.T) {
	names := []string{"=1+1", "a;=cmd()", "b\t@x", "c\n-2", `d,"+3"`, "e.f"}
	var out bytes.Buffer
	w := NewWriter(&out, names)
	must(t, w.Write(sampleAt(0, controller.Holding, len(names))))
	must(t, w.Flush())
	if text := out.String(); strings.ContainsAny(text, ";\t") || strings.Count(text, "\n") != 2 {
		t.Errorf("a name can split its cell:\n%s", text)
	}
	rec := read(t, out.String())
	for j, name := range names {
		if track, err := rec.Track(name); err != nil || track.Label != rec.Joints[j].Label {
			t.Errorf("%q is read back as %q, %v", name, track.Label, err)
		}
	}
}

func read(t *testing.T, text string) *Recording {
	t.Helper()
	rec, err := Read(t.Context(), strings.NewReader(text))
	must(t, err)
	return rec
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestReadAsSaved(t *testing.T) {
	want := &Recording{
		Time: []float64{0, 1.001}, State: []string{"holding", "fault"},
		Joints: []Track{
			{"épaule", []float64{0.5, 0.30000000000000004}, []float64{0, 2}, []float64{0.5, 4}, []float64{12, 6}},
			{"b", []float64{-1.25, -1.5}, []float64{1e-7, 3}, []float64{-1.25, 5}, []float64{-0.125, 7}},
		},
	}
	replace := func(s string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(s) }
	header, rows, _ := strings.Cut(clean, "\n")
	quoted := func(s string) string { return `"` + replace(strings.TrimSpace(s), ",", `","`, "\n", "\"\n\"") + "\"\n" }
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(replace(clean, ",", "\t"))
	must(t, err)
	for name, text := range map[string]string{
		"clean":                 clean,
		"Excel, UTF-8":          "\ufeff" + replace(clean, "\n", "\r\n", "1e-07", "1.00E-07"),
		"Excel, Unicode text":   wide,
		"Excel in Germany":      "sep=;\n" + replace(header, ",", ";") + "\n" + replace(rows, ",", ";", ".", ","),
		"quoted decimal commas": header + "\n" + replace(quoted(rows), ".", ","),
		"all quoted":            quoted(clean),
		"pandas with its index": "," + replace(clean, "\n0,", "\n0,0,", "\n1.001", "\n1,1.001"),
		"title and empty rows":  "Run of Monday,,\n,,,\n" + replace(clean, "\n", ",,\n,,,,,\n"),
		"spaces and capitals":   replace(clean, "t,state", "T , State", ",", " , ", "fault", "FAULT", "-1.5", "\u22121.5"),
	} {
		if got := read(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestReadWarns(t *testing.T) {
	rec := read(t, "t,q.a,tau.a\n0,1,NaN\n1,,+Inf\n2,3")
	if len(rec.Time) != 2 || !math.IsNaN(rec.Joints[0].Q[1]) || rec.Joints[0].Ref != nil {
		t.Errorf("got %+v", rec)
	}
	if got := strings.Join(rec.Warnings, "\n"); !strings.Contains(got, "line 4 has 2 cells") || !strings.Contains(got, "first on line 3") {
		t.Errorf("warnings: %s", got)
	}
}

func TestReadRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "no header",
		strings.Repeat("1,2\n", 100):        "no header",
		"t,q.a\n":                           "no rows",
		"t,q.a,q.a\n":                       `"q.a" twice`,
		"t,q.a\n0\n1,2\n":                   "line 2 has 1 cells",
		"t,q.a\n0,001,0,5\n":                "decimal commas",
		"t,q.a\n0.00,1\n0.00,2\n":           "line 3: t is 0 after 0",
		"t,state,q.a\n0,disabled.,1\n":      `unknown state "disabled."`,
		"t,q.a\n,1\n":                       "t is NaN",
		"t;q.a\n0,5;1.234\n":                "one decimal mark",
		"t;q.a\n0;1.234.567\n":              `column "q.a": "1.234.567" is not a plain number`,
		"t,q.a\n01-Jan,1\n":                 "made it a date",
		"t,q.\xe9paule\n0,1\n":              "UTF-8",
		"t,q." + strings.Repeat("a", 1<<17): "longer than",
	} {
		if _, err := Read(t.Context(), strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want an error with %q", text, err, want)
		}
	}
}

func TestPanels(t *testing.T) {
	rec := read(t, clean)
	panels, err := rec.Panels([]string{"b"}, 0.5, 1.001)
	must(t, err)
	var got []float64
	for _, panel := range panels {
		for _, line := range panel.Lines {
			got = append(got, line.Y...)
		}
	}
	if want := []float64{-1.5, 5, -6.5, 3, 7}; !reflect.DeepEqual(got, want) || panels[0].Title != "fault at 1.001 s" {
		t.Errorf("drew %v under %q, want %v", got, panels[0].Title, want)
	}
	if _, err := rec.Panels(nil, 2, 3); err == nil || !strings.Contains(err.Error(), "from 0 to 1.001") {
		t.Errorf("beyond the end: %v", err)
	}
	if _, err := rec.Panels([]string{"epaule"}, 0, 1); err == nil || !strings.Contains(err.Error(), "épaule") {
		t.Errorf("with a misspelt joint: %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(clean)
	f.Add("x\nt;tau.a;\"q.a\"\n0,5;;1\n1")
	f.Fuzz(func(t *testing.T, text string) {
		rec, err := Read(t.Context(), strings.NewReader(text))
		if err != nil {
			return
		}
		if _, err := rec.Panels(nil, math.Inf(-1), math.Inf(1)); err != nil {
			t.Errorf("read, but cannot be drawn: %v", err)
		}
	})
}

func BenchmarkWriteRow(b *testing.B) {
	w, s := NewWriter(io.Discard, make([]string, 7)), sampleAt(1234, controller.Moving, 7)
	b.ReportAllocs()
	for b.Loop() {
		_ = w.Write(s)
	}
}
