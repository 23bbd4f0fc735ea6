// The benchmark's workloads in Beam's Go SDK.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"strconv"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/state"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/local"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/textio"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/transforms/periodic"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/transforms/stats"
)

var (
	workload  = flag.String("workload", "empty", "which pipeline to run")
	input     = flag.String("input", "", "the file to read")
	output    = flag.String("output", "", "the file to append results to")
	size      = flag.Int("size", 0, "how many elements to generate")
	keys      = flag.Int("keys", 1, "how many keys they have")
	streaming = flag.Bool("streaming", false, "start from an unbounded collection")

	word      = regexp.MustCompile(`[A-Za-z']+`)
	countries = []string{"Chile", "Germany", "Japan", "Kenya"}
)

func init() {
	register.Function2x0(words)
	register.Function2x1(formatCount)
	register.Function2x1(summarize)
	register.Function1x1(done)
	register.DoFn2x0[[]byte, func(string, purchase)](&purchasesFn{})
	register.DoFn2x0[[]byte, func(string, int)](&pairsFn{})
	register.DoFn3x2[state.Provider, string, int, string, error](&runningCountFn{})
	register.DoFn1x0[string](&appendFn{})
	register.Emitter1[string]()
	register.Emitter2[string, purchase]()
	register.Emitter2[string, int]()
	register.Iter1[purchase]()
}

func words(line string, emit func(string)) {
	for _, found := range word.FindAllString(line, -1) {
		emit(found)
	}
}

func formatCount(key string, count int) string { return key + " " + strconv.Itoa(count) }

func done(_ []byte) string { return "done" }

type purchase struct {
	ID      int64
	User    string
	Amount  float64
	Country string
	Paid    bool
}

type purchasesFn struct{ Size, Keys int }

func (fn *purchasesFn) ProcessElement(_ []byte, emit func(string, purchase)) {
	for id := range fn.Size {
		user := "user" + strconv.Itoa(id%fn.Keys)
		emit(user, purchase{int64(id), user, float64(id%1000) / 4, countries[id%4], id%3 == 0})
	}
}

func summarize(user string, next func(*purchase) bool) string {
	var each purchase
	var count, checksum int64
	for next(&each) {
		count++
		checksum += each.ID + int64(each.Amount*4) + int64(len(each.User)+len(each.Country))
		if each.Paid {
			checksum++
		}
	}
	return fmt.Sprintf("%s %d %d", user, count, checksum)
}

type pairsFn struct{ Size, Keys int }

func (fn *pairsFn) ProcessElement(_ []byte, emit func(string, int)) {
	for id := range fn.Size {
		emit("user"+strconv.Itoa(id%fn.Keys), id)
	}
}

type runningCountFn struct{ Seen state.Value[int] }

func (fn *runningCountFn) ProcessElement(provider state.Provider, key string, _ int) (string, error) {
	seen, _, err := fn.Seen.Read(provider)
	if err != nil {
		return "", err
	}
	return formatCount(key, seen+1), fn.Seen.Write(provider, seen+1)
}

type appendFn struct {
	Path  string
	lines []byte
}

func (fn *appendFn) ProcessElement(line string) { fn.lines = append(append(fn.lines, line...), '\n') }

func (fn *appendFn) FinishBundle() error {
	file, err := os.OpenFile(fn.Path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.Write(fn.lines)
	fn.lines = fn.lines[:0]
	return err
}

// This SDK cannot pass Flink's `streaming` option, but an unbounded collection has the same effect.
func start(s beam.Scope) beam.PCollection {
	if !*streaming {
		return beam.Impulse(s)
	}
	first := time.Now().Add(-time.Hour)
	return periodic.Impulse(s, first, first.Add(time.Second), time.Second, false)
}

func results(s beam.Scope) beam.PCollection {
	switch *workload {
	case "wordcount":
		return beam.ParDo(s, formatCount, stats.Count(s, beam.ParDo(s, words, textio.Read(s, *input))))
	case "group":
		return beam.ParDo(s, summarize, beam.GroupByKey(s, beam.ParDo(s, &purchasesFn{*size, *keys}, start(s))))
	case "state":
		pairs := beam.ParDo(s, &pairsFn{*size, *keys}, start(s))
		return beam.ParDo(s, &runningCountFn{state.MakeValueState[int]("seen")}, pairs)
	default:
		return beam.ParDo(s, done, start(s))
	}
}

func main() {
	flag.Parse()
	beam.Init()
	pipeline, s := beam.NewPipelineWithRoot()
	beam.ParDo0(s, &appendFn{Path: *output}, results(s))
	if _, err := universal.Execute(context.Background(), pipeline); err != nil {
		log.Fatal(err)
	}
}
